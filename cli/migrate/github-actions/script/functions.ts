/** Shell functions that stand in for parts of GitHub's runner. A script gets only those that it uses. */

/** A job that has artifacts keeps them in this folder of its checkout, each in a folder of its name. */
export const ARTIFACTS = '.artifacts';

export const TAKE_EXPORTS = `# Applies what a step has written to $GITHUB_ENV, $GITHUB_PATH and $GITHUB_OUTPUT. $1 is the step's id.
take_exports() {
  take_values "$GITHUB_ENV" ''
  take_values "$GITHUB_OUTPUT" "step_\${1:-}_outputs_"
  while IFS= read -r _line || [ -n "$_line" ]; do PATH=\${_line:+$_line:}$PATH; done <"$GITHUB_PATH"
  : >"$GITHUB_PATH"
}
take_values() {
  while IFS= read -r _line || [ -n "$_line" ]; do
    case \${_line%%=*} in
      '') continue ;;
      *'<<'*)
        _name=\${_line%%<<*} _end=\${_line#*<<} _value= _gap=
        while IFS= read -r _line || [ -n "$_line" ] || { echo "The value of $_name has no end." >&2; exit 1; }; do
          [ "$_line" != "$_end" ] || break
          _value=$_value$_gap$_line _gap='
'
        done ;;
      "$_line") echo 'A step has exported a line that is not NAME=value.' >&2; exit 1 ;;
      *) _name=\${_line%%=*} _value=\${_line#*=} ;;
    esac
    [ -z "$2" ] || _name=$2$(printf %s "$_name" | tr A-Z a-z | tr -c a-z0-9 _)
    export "$_name=$_value" || exit 1
  done <"$1"
  : >"$1"
}
export GITHUB_ENV="$(mktemp)" GITHUB_PATH="$(mktemp)" GITHUB_OUTPUT="$(mktemp)"`;

export const SUDO = `# Steps run as root in a container, which has no sudo.
sudo() {
  case $1 in
    -[EHn]) shift; sudo "$@" ;;
    -*) command sudo "$@" ;;
    *) env "$@" ;;
  esac
}`;

export const APT = `# GitHub's runners have lists of packages, and apt asks no questions there.
export DEBIAN_FRONTEND=noninteractive
echo 'APT::Get::Assume-Yes "true";' >/etc/apt/apt.conf.d/90assume-yes
apt-get update -qq`;

export const UPLOAD = `# Copies to the folder $1 what the patterns after $4 match in $4, without the names that match $3.
# If $2 is "error", something must match.
upload_artifact() (
  to=$1 if_none=$2 skip=$3 root=$4 found= IFS=
  shift 4
  shopt -s globstar 2>/dev/null || true
  mkdir -p "$to"
  if [ -f "$root" ]; then exec cp "$root" "$to"; fi
  if cd "$root" 2>/dev/null; then
    for pattern in "$@"; do
      for path in ./$pattern; do
        [ -e "$path" ] || continue
        find -L "$path" '(' -name ${ARTIFACTS} -o -name "$skip" ')' -prune -o -type f \\
          -exec sh -c 'cp -fL --parents "$@" "$0"' "$to" {} +
        found=true
      done
    done
  fi
  [ -n "$found" ] || { echo "There are no files to keep at $root." >&2; [ "$if_none" != error ]; }
)`;

export const DOWNLOAD = `# Copies the artifacts whose names match $1 to the folder $2. If $3 is "apart", each gets a folder of its own.
download_artifact() (
  found= IFS=
  mkdir -p "$2"
  for from in "\${SLUICE_INPUTS:-/nonexistent}"/*/${ARTIFACTS}/$1 "$GITHUB_WORKSPACE"/${ARTIFACTS}/$1; do
    [ -d "$from" ] || continue
    if [ "$3" = apart ]; then cp -R "$from" "$2"; else cp -R "$from/." "$2"; fi
    found=true
  done
  [ -n "$found" ] || { echo "No job that this one depends on has made the artifact $1." >&2; exit 1; }
)`;

export const ARTIFACTS_FOLDER = `mkdir -p ${ARTIFACTS} && echo '*' >${ARTIFACTS}/.gitignore`;
