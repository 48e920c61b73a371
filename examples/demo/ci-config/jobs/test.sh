# The projects lie side by side, each as it will be once this change and those ahead of it have merged.
set -eu

cd "$SLUICE_SRC/local/shop"
node --test --test-reporter=spec prices/*.test.js till/*.test.js
