# shellcheck shell=bash
# env.sh, and what the scripts that break things on purpose share.
source "$(dirname "${BASH_SOURCE[0]}")/env.sh"

CHECKOUT=$PWD
# These failures are meant, so they must not become annotations or fill the job summary.
TRIAL=(env -u GITHUB_ACTIONS -u GITHUB_STEP_SUMMARY NO_COLOR=1)

# copy_tree FOLDER: the checkout as it stands, with nothing that git ignores.
copy_tree() {
    rm -rf "$1"
    mkdir -p "$1"
    (cd "$CHECKOUT" && git ls-files -z --cached --others --exclude-standard |
        xargs -0 cp --parents -t "$1")
}

# mutate FILE FROM TO: enters a fresh copy with one change, which builds in a folder of its own.
mutate() {
    export CARGO_TARGET_DIR=$TARGET_DIR/mutations/target
    # Starting from the checkout's firmware build saves compiling its dependencies again.
    if [[ ! -d $CARGO_TARGET_DIR && -d $TARGET_DIR/thumbv6m-none-eabi/firmware ]]; then
        mkdir -p "$CARGO_TARGET_DIR"
        cp -a "$TARGET_DIR"/{firmware,thumbv6m-none-eabi} "$CARGO_TARGET_DIR"
    fi
    cd "$CHECKOUT" || exit
    copy_tree "$TARGET_DIR/mutations/tree"
    cd "$TARGET_DIR/mutations/tree" || exit
    local text
    text=$(<"$1")
    [[ $text == *"$2"* ]] || fail "$1 no longer has: $2"
    printf '%s\n' "${text/"$2"/"$3"}" >"$1"
}

# expect STATUS PATTERN COMMAND...: leaves what the command printed in $output.
expect() {
    local status=0
    output=$("${TRIAL[@]}" "${@:3}" 2>&1) || status=$?
    if ((status != $1)) || ! grep -qE "$2" <<<"$output"; then
        echo "$output"
        fail "wanted status $1 and /$2/ from ${*:3}, but the status is $status"
    fi
}
