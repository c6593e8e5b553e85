# Completion for plumbctl, plumbd, plumbsim and plumb-forward. Each program is asked for its own
# words, so that there is no list here to fall out of date.

# Offers those lines of standard input that start with the word being typed. They include the
# user's own names, so they are quoted and never expanded.
_plumbd_offer() {
    local candidate
    while IFS= read -r candidate; do
        printf -v candidate %q "$candidate"
        [[ $candidate != "$cur"* ]] || COMPREPLY+=("$candidate")
    done
}

_plumbctl() {
    local cur prev words cword candidates
    _init_completion || return
    candidates=$("$1" --complete "${words[@]:1:cword-1}" 2>/dev/null)
    if [[ $candidates == FILE ]]; then
        _filedir
    elif [[ $candidates ]]; then
        _plumbd_offer <<<"$candidates"
    fi
}

_plumbd() {
    # shellcheck disable=SC2034 # _init_completion sets them all
    local cur prev words cword
    _init_completion || return
    case $prev in
    -c | --config | --last-good) _filedir 'y?(a)ml' ;;
    --copy) _filedir -d ;;
    --record | --script) _filedir ;;
    *) _plumbd_offer < <("$1" --help 2>/dev/null | grep -o -- '--[a-z][a-z-]*' | sort -u) ;;
    esac
}

complete -F _plumbctl plumbctl
complete -F _plumbd plumbd plumbsim plumb-forward
