# Bash completion for hwtree. Commands, options and operands are read from its own help.
# shellcheck shell=bash

# Offers the lines of stdin that begin with the word. Not compgen -W, which would expand what a server sent.
_hwtree_offer() {
    local line
    while IFS= read -r line; do
        [[ $line != "$word"* || ! $line =~ ^[[:alnum:]_.-]+$ ]] || COMPREPLY+=("$line")
    done
}

# A server that does not answer must not hang the shell.
_hwtree_ask() {
    timeout 3 "$program" get --json "${server[@]}" -- "$1" 2>/dev/null
}

# Names have many parts, so they are offered one part at a time.
_hwtree_channels() {
    _hwtree_offer < <(_hwtree_ask "$word*" | grep -oE '"(name|alias)":"[^"]*"' | cut -d '"' -f 4 |
        sed -E "s/^(.{${#word}}[^.]*\.).*/\1/" | sort -u)
    [[ ${COMPREPLY[0]-} != *. ]] || compopt -o nospace
}

_hwtree_devices() {
    _hwtree_offer < <(_hwtree_ask '*.state' | sed -nE 's/^\{"name":"([^"]*)\.state".*/\1/p')
}

# Completes what the help calls $1. $2 is its words about it, which may be "a, b (the default) or c".
_hwtree_value() {
    local choices=${2// (the default)/}
    if [[ $1 == *\|* ]]; then
        _hwtree_offer <<<"${1//|/$'\n'}"
    elif [[ $1 == FILE || $1 == *.* ]]; then
        compopt -o default
    elif [[ $1 == DRIVER ]]; then
        _hwtree_offer < <("$program" drivers 2>/dev/null | cut -d ' ' -f 1)
    elif [[ $choices =~ ^([a-z]+,\ )*[a-z]+\ or\ [a-z]+$ ]]; then
        choices=${choices/ or /, }
        _hwtree_offer <<<"${choices//, /$'\n'}"
    fi
}

# Completes the operand of this number, from 0.
_hwtree_operand() {
    local usage=${help%%$'\n'*} names name
    read -ra names <<<"${usage#*'[options]'}"
    name=${names[$1]-}
    [[ $name || $usage != *... ]] || name=${names[-1]}
    name=${name%...}
    name=${name//[][]/}
    if [[ $help == *$'\n  --url '* && $name == NAME ]]; then
        _hwtree_channels
    elif [[ $help == *$'\n  --url '* && $name == DEVICE ]]; then
        _hwtree_devices
    elif [[ $command == drivers && $name == NAME ]]; then
        _hwtree_value DRIVER ""
    elif [[ $name == KIND ]]; then
        _hwtree_value KIND "$(sed -nE '3s/.*: (.*)\.$/\1/p' <<<"$help")"
    else
        _hwtree_value "$name" ""
    fi
}

_hwtree() {
    local line=${COMP_LINE:0:COMP_POINT} words program=${1/#\~/$HOME}
    # Not COMP_WORDS, which splits a URL at its colons.
    # shellcheck disable=SC2162 # a backslash protects a blank here too
    read -a words <<<"${line//[\"\']/}"
    [[ $line != *[!\\][[:space:]] ]] || words+=("")
    local word=${words[-1]} command=${words[1]-}
    COMPREPLY=()
    if ((${#words[@]} <= 2)); then
        _hwtree_offer < <("$program" --help 2>/dev/null | sed -nE 's/^  ([a-z][^ ]*).*/\1/p'
            [[ $word != -* ]] || printf '%s\n' --help --version)
        return
    fi

    local help each option="" about value server=() operands=0
    help=$("$program" "$command" --help 2>/dev/null) || return 0
    # --option=value becomes two words.
    local given=()
    for each in "${words[@]:2}"; do
        if [[ $each == --*=* ]]; then given+=("${each%%=*}" "${each#*=}"); else given+=("$each"); fi
    done
    word=${given[-1]}
    for each in "${given[@]:0:${#given[@]}-1}"; do
        if [[ $option ]]; then
            [[ ! $option =~ ^--(url|token-file|cacert)$ ]] || server+=("$option" "${each/#\~/$HOME}")
            option=""
        elif [[ $each != --* ]]; then
            operands=$((operands + 1))
        elif [[ $help == *$'\n'"  $each "[![:space:]]* ]]; then
            option=$each
        fi
    done

    if [[ $option ]]; then
        read -r _ value about < <(grep -e "^  $option " <<<"$help")
        _hwtree_value "$value" "$about"
    elif [[ $word == -* ]]; then
        _hwtree_offer < <(sed -nE 's/^  (--[^ ]+).*/\1/p' <<<"$help")
    else
        _hwtree_operand "$operands"
    fi
}

complete -F _hwtree hwtree
