#!/bin/sh
set -e

npm ci --ignore-scripts --include=dev
npm run format:check
npm run lint
npm run typecheck
npm run unused
