# shellcheck shell=bash disable=SC2034 # the variables are for the scripts that read this file
# What the checks share. Each runs in the project's root, and has a temporary folder in $work.
set -euo pipefail
cd "$(dirname "${BASH_SOURCE[0]}")/../.."
work=$(mktemp --directory)

fail() {
    echo "FAILED: $*" >&2
    exit 1
}

# expect WHAT TEXT COMMAND...: the command must succeed, and print the text.
expect() {
    local output
    output=$("${@:3}" 2>&1) || fail "$1: $output"
    [[ $output == *"$2"* ]] || fail "$1: expected '$2' in: $output"
    echo "ok: $1"
}

# eventually WHAT TEXT COMMAND...: the same, within three minutes.
eventually() {
    local deadline=$((SECONDS + 180))
    until (expect "$@") 2>/dev/null; do
        ((SECONDS < deadline)) || { expect "$@" && return; }
        sleep 1
    done
}

# refused COMMAND...: succeeds if the command fails.
refused() {
    ! "$@"
}

# use_compose_file FILE IMAGE: sets $compose to the command for a copy of the file, in a project called $name.
use_compose_file() {
    name=alder-check-$$
    compose=(docker compose)
    docker compose version &>/dev/null || compose=(docker-compose)
    compose+=(--project-name "$name" --file "$work/compose.yaml")
    sed "s|image: alder$|image: $2|" "$1" >"$work/compose.yaml"
    mkdir --mode=755 "$work/init" "$work/secrets"
    install --mode=644 <(echo "$root_password") "$work/secrets/root-password"
}

root_password=Check-123
as_root_dn=(-x -D 'cn=Directory Manager' -w "$root_password")
find_sample_person=(-LLL -b 'dc=example,dc=com' '(uid=alice)' memberOf)
