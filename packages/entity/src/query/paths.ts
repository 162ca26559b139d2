// A path is checked name by name, so that classes which link to each other cost the compiler nothing.

type Scalar = string | number | bigint | boolean | Date | Uint8Array;

/** The names of a class's fields, without its methods. */
export type FieldOf<T> = {
  [K in keyof T]-?: NonNullable<T[K]> extends (...args: never[]) => unknown ? never : K;
}[keyof T] &
  string;

type Inside<V> = NonNullable<V> extends readonly (infer Member)[] ? NonNullable<Member> : NonNullable<V>;

/** `P` if it is a path of `T`, and else the paths that are nearest to it. No path goes on into a `Closed`. */
type Nearest<T, P extends string, Closed = never> = string extends keyof T
  ? P
  : P extends `${infer Head}.${infer Rest}`
    ? Head extends FieldOf<T>
      ? Inside<T[Head]> extends Scalar
        ? Head
        : [Required<NonNullable<T[Head]>>] extends [Closed]
          ? Head
          : `${Head}.${Nearest<Inside<T[Head]>, Rest, Closed>}`
      : FieldOf<T>
    : P extends FieldOf<T>
      ? P
      : FieldOf<T>;

/** A property of `T`, or a dotted path through its links and embedded objects. */
export type Path<T, P extends string, Closed = never> = P extends Nearest<T, P, Closed> ? P : Nearest<T, P, Closed>;

/** A path with one value for each entity: it goes through no collection. */
export type SinglePath<T, P extends string> = Path<T, P, readonly unknown[]>;

/** A path within the entity's own row. To the compiler, an object with an `id` is a link, and any other is embedded. */
export type OwnPath<T, P extends string> = Path<T, P, readonly unknown[] | { id: unknown }>;

/** The type of the property at a path. */
export type ValueAt<T, P extends string> = P extends keyof T
  ? Exclude<T[P], undefined>
  : P extends `${infer Head extends keyof T & string}.${infer Rest}`
    ? ValueAt<Inside<T[Head]>, Rest>
    : unknown;

/** What a property is compared with. It is never `undefined`. */
export type Operand<T, P extends string> = NoInfer<NonNullable<ValueAt<T, P>>>;

/** What a property is set to: `null` only if its type has that. */
export type Assignable<T, P extends string> = Operand<T, P> | (null extends ValueAt<T, P> ? null : never);

/** Text to match, for a property that can be text. */
export type Pattern<T, P extends string> =
  unknown extends ValueAt<T, P> ? string : [Extract<ValueAt<T, P>, string>] extends [never] ? never : string;

/** Text, or a member of an array column. */
export type Part<T, P extends string> =
  unknown extends ValueAt<T, P>
    ? NonNullable<unknown>
    : Operand<T, P> extends readonly (infer Member)[]
      ? Member
      : Pattern<T, P>;

/** Some of an entity's properties. One that is `undefined` is left out, and one that is `null` is NULL. */
export type Sample<T> = string extends keyof T
  ? object
  : {
      readonly [K in FieldOf<T>]?: NonNullable<T[K]> extends Scalar | readonly unknown[]
        ? T[K]
        : T[K] | Sample<NonNullable<T[K]>>;
    };
