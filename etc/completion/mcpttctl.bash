# Completion for mcpttctl(1). Commands come from its --help, and calls and users from the server.

# The first column of a listing. Users are given by their short name where there is one, since the
# shell breaks words at the colon of "sip:". The names are never expanded: a peer may have chosen one.
_mcpttctl_offer() {
	local domain name
	domain=$("${ask[@]}" status 2>/dev/null | sed -n 's/^domain  *//p')
	while read -r name _; do
		name=${name#sip:}
		name=${name%"@$domain"}
		[[ $name == "$current"* ]] && COMPREPLY+=("$(printf %q "$name")")
	done < <("${ask[@]}" "$@" 2>/dev/null | tail -n +2)
}

_mcpttctl() {
	local current=$2 ask=("$1" --timeout 2) given=() words='' i

	COMPREPLY=()
	for ((i = 1; i < COMP_CWORD; i++)); do
		case ${COMP_WORDS[i]} in
		-c | --config | -s | --socket | -t | --timeout)
			ask+=("${COMP_WORDS[i]}")
			[[ ${COMP_WORDS[i + 1]} == = ]] && ((i++))
			if ((++i >= COMP_CWORD)); then
				compopt -o default
				return
			fi
			ask+=("${COMP_WORDS[i]}")
			;;
		-*) ;;
		*) given+=("${COMP_WORDS[i]}") ;;
		esac
	done

	case $current:${#given[@]}:${given[*]} in
	-*:user\ import* | -*:group\ import*) words='--dry-run --merge --force --encoding' ;;
	-*:user\ export | -*:group\ export) words='--csv' ;;
	-*:reload) words='--dry-run --force' ;;
	-*) words='--config --socket --timeout --json --help --version' ;;
	*:0:) words=$("$1" --help | sed -n '/^Commands:/,/^$/s/^  \([a-z-]\+\).*/\1/p' | uniq) ;;
	*:1:user | *:1:group | *:1:kms) words=$("$1" --help | sed -n "s/^  ${given[0]} \([a-z]*\).*/\1/p") ;;
	*:1:log-level) words='debug info notice warning error' ;;
	*:2:can-call*)
		_mcpttctl_offer user list
		_mcpttctl_offer group list
		;;
	*:1:hangup) _mcpttctl_offer calls ;;
	*:1:cancel-emergency) _mcpttctl_offer emergencies ;;
	*:1:registrations | *:1:affiliations | *:1:trace | *:1:can-call* | \
		*:2:user\ show | *:2:user\ change | *:2:user\ delete)
		_mcpttctl_offer user list
		;;
	*:2:group\ show | *:2:group\ change | *:2:group\ delete) _mcpttctl_offer group list ;;
	*:2:trace*) words='on off' ;;
	*:[34]:can-call*) words='auto manual force emergency' ;;
	*:user\ import* | *:group\ import* | *:kms\ * | *:1:backup | *:1:restore) compopt -o default ;;
	esac
	if [[ $words ]]; then
		mapfile -t COMPREPLY < <(compgen -W "$words" -- "$current")
	fi
}

complete -F _mcpttctl mcpttctl
