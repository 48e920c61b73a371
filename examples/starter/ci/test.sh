# Starts in a checkout of the project, as it will be once the change has merged. Exit status 0 passes.
set -eux

test "$(sh greet.sh)" = 'Hello, world!'
test "$(sh greet.sh gate)" = 'Hello, gate!'
