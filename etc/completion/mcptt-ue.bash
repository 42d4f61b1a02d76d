# Completion for mcptt-ue(1). The options and settings come from the program itself.

_mcptt_ue() {
	local program=$1 current=$2 previous=$3 words

	if [[ $previous == = ]]; then
		previous=${COMP_WORDS[COMP_CWORD - 2]}
	fi
	case $previous in
	--profile | --play | --record | --keys | --password-file | --token-file | --tls-folder)
		compopt -o default
		return
		;;
	--codec) words='amr-wb amr-wb-octet pcmu' ;;
	--encrypt) words='none sdes end-to-end' ;;
	--transport) words='udp tcp tls' ;;
	--answer-mode) words='manual automatic' ;;
	--discovery) words='announce request off' ;;
	--set)
		compopt -o nospace
		words=$("$program" --list-settings 2>/dev/null | sed 's/ .*/=/')
		;;
	*)
		[[ $current == -* ]] || return
		words=$("$program" --help 2>/dev/null | sed -n 's/^  \(--[a-z0-9-]*\).*/\1/p')
		;;
	esac
	mapfile -t COMPREPLY < <(compgen -W "$words" -- "$current")
}

complete -F _mcptt_ue mcptt-ue
