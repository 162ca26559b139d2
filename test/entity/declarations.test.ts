import {
  CalculatedColumn,
  Column,
  createDataSource,
  defineEntity,
  Embedded,
  Id,
  JoinCondition,
  LambdaTemplate,
  Link,
  MapperError,
  Primary,
  SubClasses,
  Table,
  Transient,
} from "quern";
import { afterAll, expect, test } from "vitest";

const ds = createDataSource("sqlite::memory:");
const lambda = new LambdaTemplate(ds);
afterAll(() => ds.close());

function userClass() {
  return class User {
    id!: number;
    name!: string;
    other!: unknown;
  };
}
class Keyless {
  text = "";
}
type Fields = Parameters<typeof defineEntity<ReturnType<typeof userClass>>>[1];

test.each<[string, (self: ReturnType<typeof userClass>) => Fields]>([
  ['User has no field "nmae"; did you mean "name"?', () => ({ nmae: Column() }) as Fields],
  ['User.name and User.other both map the column "name"; mark', () => ({ other: Column("name") })],
  ["only one may be Primary()", () => ({ name: Primary(), other: [Column("name"), Primary()] })],
  [
    "User.other: Link and CalculatedColumn cannot be on one field",
    (self) => ({ other: [Link(() => self), CalculatedColumn("1")] }),
  ],
  ["User.other: JoinCondition needs a Link", () => ({ other: JoinCondition("1 = 1") })],
  ["User.other: Link's function must give a class", () => ({ other: Link(() => undefined as never) })],
  ["Keyless has no key, which User.other needs", () => ({ other: Link(() => Keyless) })],
  [
    "User.other: expected one column's name for each of: id",
    (self) => ({ other: Link(() => self, { linkField: ["a", "b"] }) }),
  ],
  ['both sides would be "user_id" in friend', (self) => ({ other: Link(() => [self], { linkTable: "friend" }) })],
  ["User is embedded in itself", (self) => ({ other: Embedded(() => self) })],
  ["User.other is defined in terms of itself", () => ({ other: CalculatedColumn("{other} + 1") })],
  ['User.name: unknown jdbcType "VARCAHR"', () => ({ name: Column({ jdbcType: "VARCAHR" }) })],
  ["must give a list of classes that extend it", () => SubClasses(() => [Keyless])],
  ["User.name: expected a field's annotation with its parentheses", () => ({ name: Transient as never })],
  ['Column() has no option "nme"; did you mean "name"?', () => ({ name: Column({ nme: "x" } as never) })],
  ['did you mean "uuid32"?', () => ({ id: Id({ keyType: "uuid" as never }) })],
  ["Link() takes a function", (self) => ({ other: Link(self as never) })],
  ['Table(): name must be of type string, not ""', () => Table("")],
])("a wrong declaration says: %s", (message, fields) => {
  const use = (): string => {
    const User = userClass();
    return lambda.query(defineEntity(User, fields(User))).toSql();
  };
  expect(use).toThrow(MapperError);
  expect(use).toThrow(message);
});

test("a class without visible fields is an error that says why", () => {
  class Hollow {
    declare id: number;
  }
  expect(() => lambda.query(Hollow)).toThrow(/a new Hollow has no fields.*ES2022/);
});

test("annotations that come too late to count are refused", () => {
  const User = userClass();
  lambda.query(User);
  expect(() => defineEntity(User, Table("late"))).toThrow(/User is in use already/);
});

test("an accessor is mapped in place of its backing field", () => {
  class Guarded {
    _name = "";
    get name(): string {
      return this._name;
    }
    set name(name: string) {
      this._name = name.trim();
    }
  }
  expect(lambda.query(Guarded).toSql()).toBe('select q0."name" from "guarded" q0');
  const sample = Object.assign(new Guarded(), { name: " Ann " });
  expect(lambda.query(Guarded).eqBySample(sample).toStatement().values).toEqual(["Ann"]);
});
