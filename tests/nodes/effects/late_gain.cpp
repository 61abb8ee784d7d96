// A minimal VST3 effect for the tests: a stereo gain, 100 samples late. It spells out the binary interface it needs.
#include <cstdint>
#include <cstdio>
#include <cstring>

using Result = int32_t;
constexpr Result ok = 0, no = 1, no_interface = -1;
constexpr int latency = 100, channels = 2;

static bool is(const char* id, uint32_t first_word) { return __builtin_bswap32(*(const uint32_t*)id) == first_word; }
static void widen(char16_t* to, const char* from) { while ((*to++ = *from++)) {} }

struct Unknown {
    virtual Result queryInterface(const char*, void**) = 0;
    virtual uint32_t addRef() { return 1; }
    virtual uint32_t release() { return 1; }
};
struct Stream : Unknown {
    virtual Result read(void*, int32_t, int32_t*) = 0;
    virtual Result write(void*, int32_t, int32_t*) = 0;
};
struct Initialised : Unknown {
    virtual Result initialize(void*) { return ok; }
    virtual Result terminate() { return ok; }
};
struct BusInfo { int32_t media, direction, channels; char16_t name[128]; int32_t type; uint32_t flags; };
struct ParameterInfo { uint32_t id; char16_t title[128], brief[128], units[128]; int32_t steps; double initial; int32_t unit, flags; };
struct Bus { int32_t channels; uint64_t silent; float** samples; };
struct Block { int32_t mode, sample_size, samples, inputs, outputs; Bus *in, *out; };
struct ClassInfo { char id[16]; int32_t cardinality; char category[32], name[64]; };
struct Memory { double gain = 1; float line[channels][latency] = {}; int position = 0; };

struct Component : Initialised, virtual Memory {
    virtual Result getControllerClassId(char*) { return no; }
    virtual Result setIoMode(int32_t) { return ok; }
    virtual int32_t getBusCount(int32_t media, int32_t) { return media == 0; }
    virtual Result getBusInfo(int32_t media, int32_t direction, int32_t, BusInfo& bus) {
        bus = {media, direction, channels, u"Main", 0, 1};
        return ok;
    }
    virtual Result getRoutingInfo(void*, void*) { return no; }
    virtual Result activateBus(int32_t, int32_t, int32_t, uint8_t) { return ok; }
    virtual Result setActive(uint8_t) { memset(line, 0, sizeof line); return ok; }
    virtual Result setState(Stream* state) { return state->read(&gain, sizeof gain, nullptr); }
    virtual Result getState(Stream* state) { return state->write(&gain, sizeof gain, nullptr); }
};
struct Processor : Unknown, virtual Memory {
    virtual Result setBusArrangements(uint64_t* in, int32_t, uint64_t* out, int32_t) { return *in == 3 && *out == 3 ? ok : no; }
    virtual Result getBusArrangement(int32_t, int32_t, uint64_t& speakers) { speakers = 3; return ok; }
    virtual Result canProcessSampleSize(int32_t size) { return size == 0 ? ok : no; }
    virtual uint32_t getLatencySamples() { return latency; }
    virtual Result setupProcessing(void*) { return ok; }
    virtual Result setProcessing(uint8_t) { return ok; }
    virtual Result process(Block& block) {
        for (int sample = 0; sample < block.samples; sample++, position = (position + 1) % latency)
            for (int channel = 0; channel < channels; channel++) {
                float late = line[channel][position];
                line[channel][position] = block.in->samples[channel][sample];
                block.out->samples[channel][sample] = gain * late;
            }
        return ok;
    }
    virtual uint32_t getTailSamples() { return 0; }
};
struct Controller : Initialised, virtual Memory {
    virtual Result setComponentState(Stream*) { return ok; }
    virtual Result setOwnState(Stream*) { return ok; }
    virtual Result getOwnState(Stream*) { return ok; }
    virtual int32_t getParameterCount() { return 1; }
    virtual Result getParameterInfo(int32_t, ParameterInfo& info) { info = {0, u"Gain", u"Gain", u"", 0, 1, 0, 1}; return ok; }
    virtual Result getParamStringByValue(uint32_t, double value, char16_t* text) {
        char digits[16];
        snprintf(digits, sizeof digits, "%.3f", value);
        widen(text, digits);
        return ok;
    }
    virtual Result getParamValueByString(uint32_t, char16_t*, double&) { return no; }
    virtual double normalizedParamToPlain(uint32_t, double value) { return value; }
    virtual double plainParamToNormalized(uint32_t, double value) { return value; }
    virtual double getParamNormalized(uint32_t) { return gain; }
    virtual Result setParamNormalized(uint32_t, double value) { gain = value; return ok; }
    virtual Result setComponentHandler(void*) { return ok; }
    virtual void* createView(const char*) { return nullptr; }
};
struct LateGain : Component, Processor, Controller {
    Result queryInterface(const char* id, void** found) override {
        *found = is(id, 0x42043F99) ? (void*)(Processor*)this : is(id, 0xDCD7BBE3) ? (void*)(Controller*)this
               : is(id, 0xE831FF31) || is(id, 0x22888DDB) || is(id, 0) ? (void*)(Component*)this : nullptr;
        return *found ? ok : no_interface;
    }
};
struct Factory : Unknown {
    Result queryInterface(const char* id, void** found) override {
        *found = is(id, 0x7A4D811C) ? this : nullptr;
        return *found ? ok : no_interface;
    }
    virtual Result getFactoryInfo(char* vendor) { strcpy(vendor, "graphfx"); return ok; }
    virtual int32_t countClasses() { return 1; }
    virtual Result getClassInfo(int32_t, ClassInfo* info) { *info = {"graphfx-test-fx", INT32_MAX, "Audio Module Class", "Late Gain"}; return ok; }
    virtual Result createInstance(const char*, const char* id, void** made) { return (new LateGain)->queryInterface(id, made); }
};

extern "C" {
Factory* GetPluginFactory() { static Factory factory; return &factory; }
bool ModuleEntry(void*) { return true; }
bool ModuleExit() { return true; }
}
