import { TypeConversionError } from "../errors/errors.ts";

interface Issue {
  readonly message: string;
  readonly path?: readonly (PropertyKey | { readonly key: PropertyKey })[] | undefined;
}

export type Validation<T = unknown> =
  { readonly value: T; readonly issues?: undefined } | { readonly issues: readonly Issue[] };

/** The part of Standard Schema (Zod, Valibot, ArkType and others) that Quern uses. */
export interface StandardSchema<T = unknown> {
  readonly "~standard": {
    readonly validate: (value: unknown) => Validation<T> | Promise<Validation<T>>;
    readonly types?: { readonly output: T } | undefined;
  };
}

export function isStandardSchema(value: unknown): value is StandardSchema {
  return typeof (value as Partial<StandardSchema> | null | undefined)?.["~standard"]?.validate === "function";
}

/**
 * The first of `candidates` that the schema accepts, as the schema outputs it; a promise if the schema is
 * asynchronous. If none fits, the error has the issues of the first.
 */
export function validate(schema: StandardSchema, candidates: readonly unknown[], first?: readonly Issue[]): unknown {
  const settle = (result: Validation): unknown => {
    if (result.issues === undefined) return result.value;
    const issues = first ?? result.issues;
    if (candidates.length > 1) return validate(schema, candidates.slice(1), issues);
    throw new TypeConversionError(`the value does not fit the schema: ${issues.map(showIssue).join("; ")}`, {
      cause: issues,
    });
  };
  const result = schema["~standard"].validate(candidates[0]);
  return result instanceof Promise ? result.then(settle) : settle(result);
}

function showIssue({ message, path = [] }: Issue): string {
  const keys = path.map((step) => String(typeof step === "object" ? step.key : step));
  return keys.length === 0 ? message : `${keys.join(".")}: ${message}`;
}
