// The tables that the grid suites share, and the same rows as plain objects.
import {
  ArrayColumn,
  CalculatedColumn,
  Column,
  defineEntity,
  Embedded,
  type JdbcTemplate,
  Link,
  Table,
  Temporal,
} from "quern";
import type { SqlBackend } from "../fixture/databases.ts";
import { timestampType } from "../fixture/portable-sql.ts";
import { seededRandom } from "../fixture/seeded-random.js";

export class Address {
  city!: string | null;
  floor!: number | null;
}

export class Team {
  id!: number;
  title!: string | null;
  members!: Employee[];
}

export class Skill {
  id!: number;
  label!: string;
}

/** It declares no types, so the grid has to find them out. */
export class Employee {
  id!: number;
  name!: string | null;
  age!: number | null;
  salary!: string | null;
  active!: boolean | null;
  born!: string | null;
  seenAt!: Date | null;
  months!: number | null;
  tags!: string[] | null;
  address!: Address | null;
  team!: Team | null;
  skills!: Skill[];
}

export class TypedEmployee extends Employee {}

const structure = {
  months: CalculatedColumn("{age} * 12"),
  tags: ArrayColumn({ elementType: String }),
  address: Embedded(() => Address),
  team: Link(() => Team),
  skills: Link(() => [Skill], { foreignLinkField: "employee_id" }),
};
defineEntity(Team, { members: Link(() => [Employee]) });
defineEntity(Employee, structure);
defineEntity(TypedEmployee, Table("employee"), {
  name: Column({ type: String }),
  age: Column({ type: "integer" }),
  salary: Column({ type: "decimal(10, 2)" }),
  active: Column({ type: Boolean }),
  born: Temporal("date"),
  seenAt: Column({ type: Date }),
});

export const TEXTS = ["ann", "Ann", "ANNA", "bo", "Bob", "50%", "a_b", "axb", "a\\b", "o'k!", "[x]*?", "", "007"];
export const AGES = [-11, -10, 0, 7, 10, 19, 20, 35, 64];
export const SALARIES = ["-0.10", "0.00", "0.30", "9.99", "10.00", "100.10", "2500.75"];
export const DAYS = ["1999-12-31", "2000-01-01", "2024-02-29", "2024-03-10", "2024-03-31", "2024-11-03"];
/** Around the ends of days and years, and the changes of clocks in New York, Berlin and Lord Howe Island. */
export const INSTANTS = [
  "1969-12-31T23:59:59.999Z",
  "1985-07-01T03:30:00.000Z",
  "2023-12-31T23:30:00.000Z",
  "2024-01-01T04:59:59.999Z",
  "2024-03-10T05:00:00.000Z",
  "2024-03-10T06:59:59.999Z",
  "2024-03-10T07:00:00.000Z",
  "2024-03-11T04:00:00.000Z",
  "2024-03-31T00:59:59.000Z",
  "2024-03-31T01:00:00.000Z",
  "2024-04-06T14:59:30.250Z",
  "2024-04-06T15:00:00.000Z",
  "2024-06-30T22:00:00.000Z",
  "2024-11-03T05:30:00.000Z",
  "2024-11-03T06:30:00.000Z",
  "2024-11-04T04:30:00.000Z",
];

const random = seededRandom(10);
const pick = <T>(values: readonly T[]): T => values[random(values.length)] as T;
const maybe = <T>(values: readonly T[]): T | null => (random(5) === 0 ? null : pick(values));
const some = <T>(make: () => T): T[] => Array.from({ length: pick([0, 1, 1, 2, 3]) }, make);

const teams = ["Sales", "sales", "R_D", null].map((title, at) => ({ id: at + 1, title }));
let skillId = 0;

export const staff = Array.from({ length: 60 }, (_, at) => {
  const age = maybe(AGES);
  const seen = maybe(INSTANTS);
  const address = { city: maybe(TEXTS), floor: maybe([1, 2, 3]) };
  return {
    id: at + 1,
    name: maybe(TEXTS),
    age,
    salary: maybe(SALARIES),
    active: maybe([true, false]),
    born: maybe(DAYS),
    seenAt: seen === null ? null : new Date(seen),
    months: age === null ? null : age * 12,
    tags: maybe([some(() => pick(TEXTS))]),
    address: address.city === null && address.floor === null ? null : address,
    team: maybe(teams),
    skills: some(() => ({ id: ++skillId, label: pick(TEXTS) })),
  };
});

export async function createStaff(jdbc: JdbcTemplate, backend: SqlBackend): Promise<void> {
  // Text sorts and groups by its collation, so here all three get the same one.
  const text = { postgres: 'varchar(20) collate "C"', mysql: "varchar(20) collate utf8mb4_bin", sqlite: "text" }[
    backend
  ];
  await jdbc.executeScript(`
    create table team (id integer primary key, title ${text});
    create table skill (id integer primary key, employee_id integer, label ${text});
    create table employee (
      id integer primary key, name ${text}, age integer, salary decimal(10, 2), active boolean, born date,
      seen_at ${timestampType[backend]}, tags ${backend === "postgres" ? 'text[] collate "C"' : "json"},
      address_city ${text}, address_floor integer, team_id integer
    )`);
  await jdbc.bulkInsert("team", teams);
  await jdbc.bulkInsert(
    "skill",
    staff.flatMap(({ id, skills }) => skills.map((skill) => ({ ...skill, employee_id: id }))),
  );
  await jdbc.executeBatch(
    "insert into employee values (:id, :name, :age, :salary, :active, :born, :seenAt, :tags, :city, :floor, :teamId)",
    staff
      .toReversed()
      .map((one) => ({ city: null, floor: null, ...one, ...one.address, teamId: one.team?.id ?? null })),
  );
}
