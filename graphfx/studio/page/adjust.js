// The panel with the recipe's stages and controls.

import { openAdding } from "./adding.js";
import { ask } from "./api.js";
import { choice, control, remark, segments } from "./controls.js";
import { chooser, closeDialog, openDialog } from "./dialogs.js";
import { $, button, el } from "./dom.js";
import { edit } from "./editing.js";
import { redraw } from "./redraw.js";
import { state, watch } from "./store.js";
import { nameAndUnit } from "./words.js";

async function openRecipes() {
  const { presets, files } = await ask("recipes");
  const choices = [...files.map((name) => ({ name, heading: "Recipes in this folder" })), ...presets];
  const choose = (name) => async () => await edit("choose", { name }) && closeDialog();
  openDialog(
    "Choose a preset or a recipe",
    chooser(choices.map((it) => ({ ...it, choose: choose(it.name) })), "Search"),
  );
}

/** A stage that turns out not to be needed keeps its controls while one of them is in use. */
const holdsFocus = (name) =>
  document.activeElement?.closest(".stage:has(.control:focus-within)")?.["dataset"].key === `stage ${name}`;

function noiseNote() {
  const remove = () => edit("sample_noise", { span_s: null });
  const text = el("p", { class: "soft spacer" }, "It uses your noise sample.");
  return el("div", { class: "row", "data-key": "sample" }, text, button("Remove it", remove, { class: "quiet" }));
}

function stageCard({ name, summary, mode, isOn, isAdded, controls, more }) {
  const title = nameAndUnit(name).join(" ").trim();
  const bypass = (isNowOn) => edit("bypass", { node: name, is_bypassed: !isNowOn });
  const remove = () => edit("remove", { level: [], node: name });
  const drawn = (declared) => control(declared, { stage: name });
  const isOff = mode?.value === "off" || isOn === false;
  const isIdle = isOff || (state.idle.includes(name) && mode?.value !== "on");
  return el(
    "section",
    { class: `stage ${isIdle ? "is-idle" : ""}`, "data-key": `stage ${name}` },
    el(
      "div",
      { class: "row", title: mode?.description ?? summary },
      el("h3", {}, title, isIdle && !isOff && el("small", {}, "not needed")),
      isAdded && button("Remove", remove, { class: "quiet", "aria-label": `Remove ${name}` }),
      mode && choice(mode, name),
      isOn !== null && segments(name, [["On", true], ["Off", false]], isOn, bypass),
    ),
    mode && remark(mode),
    state.recipe.noiseSample?.stages.includes(name) && !isOff && noiseNote(),
    (!isIdle || holdsFocus(name)) && controls.map(drawn),
    !isIdle && more.length > 0 && el("details", { "data-key": name }, el("summary", {}, "More"), more.map(drawn)),
  );
}

function show() {
  const { recipe, warnings } = state;
  if (!recipe) return redraw($("#adjust"), el("p", { class: "soft" }, "Loading the recipe…"));
  redraw(
    $("#adjust"),
    el(
      "section",
      {},
      button([el("b", {}, recipe.origin), el("span", { class: "soft" }, "Change…")], openRecipes, { id: "preset" }),
      el("p", { class: "soft" }, recipe.description),
      recipe.isResumed && el("p", { class: "soft" }, "These are your edits from last time. Undo starts afresh."),
      warnings.map((warning) => el("p", { class: "warning" }, warning)),
    ),
    recipe.stages.filter((it) => !it.isAdded).map(stageCard),
    recipe.controls.map((declared) => el("section", { "data-key": `own ${declared.name}` }, control(declared))),
    recipe.stages.filter((it) => it.isAdded).map(stageCard),
    el(
      "section",
      { "data-key": "add" },
      button("Add an effect or a stage…", () => openAdding([], null), { id: "add-effect" }),
    ),
  );
}

watch(["recipe", "warnings", "idle", "entries"], show);
