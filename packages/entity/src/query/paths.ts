// A path is checked name by name, so that classes which link to each other cost the compiler nothing.

type Scalar = string | number | bigint | boolean | Date | Uint8Array;

/** The names of a class's fields, without its methods. */
export type FieldOf<T> = {
  [K in keyof T]-?: NonNullable<T[K]> extends (...args: never[]) => unknown ? never : K;
}[keyof T] &
  string;

type Inside<V> = NonNullable<V> extends readonly (infer Member)[] ? NonNullable<Member> : NonNullable<V>;

/** `P` if it is a path of `T`, and else the paths that are nearest to it. */
type Nearest<T, P extends string> = string extends keyof T
  ? P
  : P extends `${infer Head}.${infer Rest}`
    ? Head extends FieldOf<T>
      ? Inside<T[Head]> extends Scalar
        ? Head
        : `${Head}.${Nearest<Inside<T[Head]>, Rest>}`
      : FieldOf<T>
    : P extends FieldOf<T>
      ? P
      : FieldOf<T>;

/** A property of `T`, or a dotted path through its links and embedded objects. */
export type Path<T, P extends string> = P extends Nearest<T, P> ? P : Nearest<T, P>;

/** The type of the property at a path. */
export type ValueAt<T, P extends string> = P extends keyof T
  ? Exclude<T[P], undefined>
  : P extends `${infer Head extends keyof T & string}.${infer Rest}`
    ? ValueAt<Inside<T[Head]>, Rest>
    : unknown;

/** What a property is compared with. It is never `undefined`. */
export type Operand<T, P extends string> = NoInfer<NonNullable<ValueAt<T, P>>>;

/** Text, or a member of an array column. */
export type Part<T, P extends string> =
  unknown extends ValueAt<T, P>
    ? NonNullable<unknown>
    : Operand<T, P> extends readonly (infer Member)[]
      ? Member
      : string;

/** Some of an entity's properties. One that is `undefined` is left out, and one that is `null` is NULL. */
export type Sample<T> = string extends keyof T
  ? object
  : {
      readonly [K in FieldOf<T>]?:
        | (NonNullable<T[K]> extends Scalar | readonly unknown[] ? T[K] : T[K] | Sample<NonNullable<T[K]>>)
        | null;
    };
