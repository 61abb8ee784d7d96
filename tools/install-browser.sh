#!/bin/sh
# The tests of the pages drive Chromium. Install it where that takes no password; elsewhere those tests are skipped.
for browser in chromium-headless-shell chromium chromium-browser google-chrome; do
    command -v $browser >/dev/null && exit 0
done
if [ "$(id -u)" = 0 ] && command -v apt-get >/dev/null; then
    export DEBIAN_FRONTEND=noninteractive
    install="apt-get install -qq --no-install-recommends"
    apt-get update -qq && { $install chromium-headless-shell || $install chromium; } >/dev/null
else
    echo "Chromium is not installed, so the tests of the report's player and the studio will be skipped."
fi
