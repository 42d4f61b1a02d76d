# Completion for mcpttd(8).

_mcpttd() {
	if [[ $3 == -c || $3 == --config ]]; then
		compopt -o default
	else
		mapfile -t COMPREPLY < <(compgen -W '--config --check --help --version' -- "$2")
	fi
}

complete -F _mcpttd mcpttd
