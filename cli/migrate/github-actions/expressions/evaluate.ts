/** Works an expression out as far as that is possible before a build runs. */
import { data, Evaluator, Lexer, type Expr } from '@actions/expressions';
import * as ast from '@actions/expressions/ast';
import type { Token } from '@actions/expressions/lexer';
import { truthy } from '@actions/expressions/result';

import { messageOf } from '../../../../model/faults/errors.ts';
import { Unsupported } from '../notes.ts';
import { allOf, anyOf, not, SUCCEEDING, word, type Test } from '../script/shell.ts';
import { parseExpression, soleExpression, splitTemplate } from './parse.ts';
import { isFixed, variable } from './text.ts';

type Data = data.ExpressionData;

/** A value is known, or is the outcome of a test that the script makes. A known text may refer to variables. */
type Value = Data | { readonly test: string };

/** Returns the plain value at a path such as `github.sha`, whose keys are in small letters, or throws `Unsupported`. */
export type Contexts = (path: readonly string[]) => unknown;

const STATUS = new Map<string, Test>([
  ['success', SUCCEEDING],
  ['failure', not(SUCCEEDING)],
  ['always', true],
  ['cancelled', false],
]);

const PATTERNS = new Map([
  ['startswith', (part: string) => `${part}*`],
  ['endswith', (part: string) => `*${part}`],
  ['contains', (part: string) => `*${part}*`],
]);

export function evaluateText(written: string, contexts: Contexts): string {
  const text = splitTemplate(written)
    .map((piece, index) => (index % 2 === 0 ? piece : known(evaluateSource(piece, contexts)).coerceString()))
    .join('');
  if (text.includes('${{'))
    throw new Unsupported('Sluice takes ${{ for a placeholder. Move this text to a file.');
  return text;
}

/** As `evaluateText`, but a text that is one expression gives its value, such as a list. */
export function evaluateValue(written: string, contexts: Contexts): unknown {
  const source = soleExpression(written);
  if (source === undefined) return evaluateText(written, contexts);
  return JSON.parse(JSON.stringify(known(evaluateSource(source, contexts)), data.replacer));
}

export function evaluateCondition(written: string, contexts: Contexts): Test {
  const source = soleExpression(written) ?? written;
  if (source.includes('${{'))
    throw new Unsupported(
      'This condition mixes text and expressions, so it always holds. Write one expression.',
    );
  return testOf(evaluateSource(source, contexts));
}

function evaluateSource(source: string, contexts: Contexts): Value {
  return evaluate(parseExpression(source), contexts);
}

function evaluate(node: Expr, contexts: Contexts): Value {
  if (node instanceof ast.Literal) return node.literal;
  if (node instanceof ast.Grouping) return evaluate(node.group, contexts);
  if (node instanceof ast.Unary) return valueOf(not(testOf(evaluate(node.expr, contexts))));
  if (node instanceof ast.Logical) return evaluateLogical(node, contexts);
  if (node instanceof ast.Binary) return evaluateComparison(node, contexts);
  if (node instanceof ast.FunctionCall) return evaluateCall(node, contexts);
  return evaluateAccess(node, contexts);
}

function evaluateAccess(node: Expr, contexts: Contexts): Value {
  const path: string[] = [];
  let root = node;
  for (; root instanceof ast.IndexAccess; root = root.expr)
    path.unshift(root.index instanceof ast.Star ? '*' : fixed(evaluate(root.index, contexts)).coerceString());

  if (root instanceof ast.ContextAccess) {
    const value = contexts([root.name.lexeme, ...path].map((key) => key.toLowerCase()));
    return JSON.parse(JSON.stringify(value ?? null), data.reviver) as Data;
  }
  if (path.includes('*')) throw new Unsupported('A filter with * has no counterpart. Write the values out.');

  const indexed = (inner: Expr, key: string) => new ast.IndexAccess(inner, literal(new data.StringData(key)));
  return compute(path.reduce<Expr>(indexed, literal(known(evaluate(root, contexts)))));
}

/** One operand may settle the outcome, even though an earlier one has no counterpart. */
function evaluateLogical({ operator, args }: ast.Logical, contexts: Contexts): Value {
  const settling = operator.lexeme === '||';
  const open: Test[] = [];
  let fault: Unsupported | undefined;
  let last: Value = new data.Null();

  for (const arg of args) {
    try {
      last = evaluate(arg, contexts);
    } catch (error) {
      if (!(error instanceof Unsupported)) throw error;
      fault ??= error;
      continue;
    }

    const test = testOf(last);
    if (test === settling) return fault || open.length > 0 ? { test: String(settling) } : last;
    if (typeof test === 'string') open.push(test);
  }

  if (fault) throw fault;
  return open.length === 0 ? last : valueOf(settling ? anyOf(open) : allOf(open));
}

function evaluateComparison({ left, operator, right }: ast.Binary, contexts: Contexts): Value {
  const [one, other] = [known(evaluate(left, contexts)), known(evaluate(right, contexts))];
  if (isComparable(one) && isComparable(other))
    return compute(new ast.Binary(literal(one), operator, literal(other)));

  const areTexts = [one, other].every(({ kind }) => kind === data.Kind.String || kind === data.Kind.Null);
  if (!areTexts || !['==', '!='].includes(operator.lexeme)) throw onlyAtRunTime();

  const sign = operator.lexeme === '==' ? '=' : '!=';
  return { test: `[ ${word(one.coerceString())} ${sign} ${word(other.coerceString())} ]` };
}

function evaluateCall({ functionName, args }: ast.FunctionCall, contexts: Contexts): Value {
  const name = functionName.lexeme.toLowerCase();
  const status = STATUS.get(name);
  if (status !== undefined) return valueOf(status);
  if (name === 'hashfiles')
    throw new Unsupported('hashFiles() carries over only in the key of a cache. Use sha256sum.');

  const values = args.map((arg) => known(evaluate(arg, contexts)));
  if (name === 'format' || values.every(isComparable))
    return compute(new ast.FunctionCall(functionName, values.map(literal)));

  const [whole, part] = values;
  const pattern = PATTERNS.get(name);
  if (!pattern || !part || whole?.kind !== data.Kind.String) throw onlyAtRunTime();
  return {
    test: `case ${word(whole.coerceString())} in ${pattern(word(part.coerceString()))}) ;; *) false ;; esac`,
  };
}

/** No workflow compares with the number of one change, so a ref such as `refs/pull/N/merge` is as good as known. */
function isComparable(value: Data): boolean {
  return isFixed(value.coerceString().replaceAll(variable('ZUUL_CHANGE'), ''));
}

function testOf(value: Value): Test {
  if ('test' in value) return value.test === 'true' || (value.test !== 'false' && value.test);
  return isComparable(value) ? truthy(value) : `[ -n ${word(value.coerceString())} ]`;
}

function valueOf(test: Test): Value {
  return typeof test === 'boolean' ? new data.BooleanData(test) : { test };
}

function known(value: Value): Data {
  if ('test' in value) throw onlyAtRunTime();
  return value;
}

function fixed(value: Value): Data {
  if (!isFixed(known(value).coerceString())) throw onlyAtRunTime();
  return known(value);
}

function onlyAtRunTime(): Unsupported {
  return new Unsupported('This expression can be worked out only while the job runs. Write it in the shell.');
}

/** A literal needs a token, which the evaluator never reads. */
const [TOKEN] = new Lexer('null').lex().tokens as [Token];

function literal(value: Data): Expr {
  return new ast.Literal(value, TOKEN);
}

function compute(node: Expr): Data {
  try {
    return new Evaluator(node, new data.Dictionary()).evaluate();
  } catch (error) {
    throw new Unsupported(`An expression fails: ${messageOf(error)}. Mend it.`);
  }
}
