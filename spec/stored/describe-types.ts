/**
 * Writes out the shape of all that is stored, one line for each field. No type is named, so a type can be renamed or
 * moved with no change here. One that is met again points to the place where it was first met.
 */
import { fileURLToPath } from 'node:url';
import ts from 'typescript';

import { behaviors } from '../../node/behaviors.ts';

/** These wrap rows, and only the rows are stored. */
const COLLECTIONS = ['Table', 'Slot', 'Fifo', 'Memory', 'Index', 'Array', 'ReadonlyArray'];

export function describeStoredTypes(): string {
  const file = fileURLToPath(new URL('roots.ts', import.meta.url));
  const configFile = fileURLToPath(new URL('../../tsconfig.json', import.meta.url));
  const { options } = ts.getParsedCommandLineOfConfigFile(configFile, {}, ts.sys as never)!;
  const program = ts.createProgram([file], options);
  const checker = program.getTypeChecker();

  const [roots] = checker.getExportsOfModule(checker.getSymbolAtLocation(program.getSourceFile(file)!)!);
  const lines = new Walk(checker).linesOf(checker.getDeclaredTypeOfSymbol(roots!), '');
  return `${[...tableNames(), ...lines].join('\n')}\n`;
}

function tableNames(): string[] {
  return behaviors.map((behavior) => {
    const names: string[] = [];
    const note = (name: string) => (names.push(name), { get: () => ({}) });
    behavior.state({ table: note, slot: note, given: () => note('$given') } as never);
    return `tables of ${behavior.kind}: ${names.sort().join(' ')}`;
  });
}

class Walk {
  readonly #checker: ts.TypeChecker;
  readonly #firstMetAt = new Map<ts.Type, string>();

  constructor(checker: ts.TypeChecker) {
    this.#checker = checker;
  }

  linesOf(type: ts.Type, path: string): string[] {
    const variants = type.isUnion() ? type.types : [type];
    const plain = variants.flatMap((variant) => this.#plainName(variant) ?? []).sort();
    const shaped = variants.filter((variant) => this.#plainName(variant) === undefined);

    const earlier = this.#firstMetAt.get(type);
    if (earlier !== undefined && shaped.length > 0) return [`${path} is as ${earlier}`];
    this.#firstMetAt.set(type, path);
    if (!type.isUnion() && shaped.length > 0) return this.#partsOf(type, path);

    const labelled = shaped.map(
      (variant) => [shaped.length > 1 ? `(${this.#labelOf(variant)})` : '', variant] as const,
    );
    return [
      ...(plain.length > 0 ? [`${path}: ${plain.join(' | ').replace('false | true', 'boolean')}`] : []),
      ...labelled
        .sort(([a], [b]) => (a < b ? -1 : 1))
        .flatMap(([label, variant]) => this.linesOf(variant, path + label)),
    ];
  }

  #partsOf(type: ts.Type, path: string): string[] {
    const checker = this.#checker;

    if (checker.isTupleType(type) || COLLECTIONS.includes(type.getSymbol()?.name ?? '')) {
      const values =
        type.getSymbol()?.name === 'Index' ? [] : checker.getTypeArguments(type as ts.TypeReference);
      const isTuple = checker.isTupleType(type);
      const length = isTuple ? (type as ts.TupleTypeReference).target.elementFlags.length : 1;
      return values
        .slice(0, length)
        .flatMap((value, index) => this.linesOf(value, `${path}[${isTuple ? index : ''}]`));
    }

    const fields = checker.getPropertiesOfType(type).toSorted((a, b) => (a.name < b.name ? -1 : 1));
    return [
      ...checker.getIndexInfosOfType(type).flatMap((index) => this.linesOf(index.type, `${path}.*`)),
      ...fields.flatMap((field) => {
        const mark = field.flags & ts.SymbolFlags.Optional ? '?' : '';
        const value = checker.getTypeOfSymbol(field);
        const present = mark && !(value.flags & ts.TypeFlags.Unknown) ? this.#withoutUndefined(value) : value;
        return this.linesOf(present, `${path}${path && '.'}${field.name}${mark}`);
      }),
    ];
  }

  #withoutUndefined(type: ts.Type): ts.Type {
    const mayBeNull = type.isUnion() && type.types.some(({ flags }) => flags & ts.TypeFlags.Null);
    return mayBeNull ? type : this.#checker.getNonNullableType(type);
  }

  #plainName(type: ts.Type): string | undefined {
    // An address is a string with a mark that only the compiler sees.
    if (type.isIntersection() && type.types.some(({ flags }) => flags & ts.TypeFlags.String)) return 'string';
    if (type.getCallSignatures().length > 0) return 'counter';
    if (['Uint8Array', 'Buffer'].includes(type.getSymbol()?.name ?? '')) return 'bytes';
    return type.flags & ts.TypeFlags.StructuredType ? undefined : this.#checker.typeToString(type);
  }

  /** Tells a variant of a union from the others: by its literal fields, or else by the names of its fields. */
  #labelOf(type: ts.Type): string {
    if (this.#checker.isArrayLikeType(type)) return 'list';

    const fields = this.#checker.getPropertiesOfType(type);
    const literals = fields.flatMap((field) => {
      const value = this.#checker.getTypeOfSymbol(field);
      const variants = value.isUnion() ? value.types : [value];
      const isTag =
        variants.every((one) => one.isStringLiteral()) && (variants.length === 1 || field.name === 'type');
      return isTag ? variants.map((one) => (one as ts.StringLiteralType).value) : [];
    });
    return (literals.length > 0 ? literals : fields.map(({ name }) => name)).sort().join(' ') || 'map';
  }
}
