import type { SluiceCommand } from './command.ts';

export function addCompletionCommand(program: SluiceCommand): void {
  program
    .command('completion')
    .description('Print a script that completes commands and options in bash and zsh')
    .examples('source <(sluice completion)')
    .action(() => console.log(scriptOf(program)));
}

/** The script is generated from the commands, so it is always up to date. Option values complete as file names. */
function scriptOf({ commands }: SluiceCommand): string {
  const cases = commands.map((command) => {
    const flags = [...command.options.flatMap(({ long }) => long ?? []), '--help'];
    return `    ${command.name()}) choices='${flags.join(' ')}' ;;`;
  });

  return `if [ -n "\${ZSH_VERSION-}" ]; then
  whence compdef >/dev/null || { autoload -U +X compinit && compinit -i; }
  autoload -U +X bashcompinit && bashcompinit
fi

_sluice() {
  local word=\${COMP_WORDS[COMP_CWORD]} choices=''

  if [ "$COMP_CWORD" = 1 ]; then
    choices='${commands.map((command) => command.name()).join(' ')}'
  elif [[ $word == -* ]]; then
    case \${COMP_WORDS[1]} in
${cases.join('\n')}
    esac
  fi
  COMPREPLY=($(compgen -W "$choices" -- "$word"))
}

complete -o default -F _sluice sluice`;
}
