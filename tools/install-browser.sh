#!/bin/sh
# The report's tests drive Chromium. Install it where that takes no password; elsewhere those tests are skipped.
if command -v chromium >/dev/null || command -v chromium-browser >/dev/null || command -v google-chrome >/dev/null; then
    exit 0
fi
if [ "$(id -u)" = 0 ] && command -v apt-get >/dev/null; then
    apt-get update -qq && DEBIAN_FRONTEND=noninteractive apt-get install -qq --no-install-recommends chromium >/dev/null
else
    echo "Chromium is not installed, so the tests of the report's player will be skipped."
fi
