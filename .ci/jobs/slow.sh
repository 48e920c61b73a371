#!/bin/sh
exec npm run test:slow
