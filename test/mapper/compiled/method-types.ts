// Only compiled, never run. Each line that expects an error fails the build if it compiles.
import {
  Call,
  type CallResult,
  Delete,
  defineMapper,
  Execute,
  Extractors,
  Insert,
  json,
  type MapperMixin,
  type Page,
  type PageResult,
  Query,
  QueryOne,
  QueryPage,
  refMapper,
  type Session,
  Update,
} from "quern";

class User {
  id = 0;
  name = "";
}
class Order {
  total = "";
}
declare const session: Session;
type One<Method> = { run: Method };

interface Users {
  find(id: number): Promise<User | null>;
  list(name: string, page?: Page): Promise<User[]>;
  page(name: string, page: Page): Promise<PageResult<User>>;
  rows(): Promise<{ id: number }[]>;
  mapped(): Promise<string[]>;
  count(): Promise<number>;
  exists(): Promise<boolean>;
  tags(): Promise<string[] | null>;
  byName(): Promise<Map<string, number>>;
  add(user: User, note?: string): Promise<number>;
  touch(...ids: number[]): Promise<void>;
  clear(): Promise<void>;
  close(): Promise<CallResult>;
}

const users = session.createMapper(
  defineMapper<Users>({
    find: QueryOne("", { params: ["id"], resultType: User }),
    list: Query("", { params: ["name"], resultType: User }),
    page: QueryPage("", { params: ["name"], resultType: User }),
    rows: Query(""),
    mapped: Query("", { resultType: (row) => String(row.name) }),
    count: QueryOne("", { resultType: Number }),
    exists: QueryOne("", { resultType: Boolean }),
    tags: QueryOne("", { resultType: json<string[]>() }),
    byName: Query("", { resultSetExtractor: Extractors.pairs(String, Number) }),
    add: Insert("", { params: ["user", "note"], useGeneratedKeys: true, keyProperty: "user.id" }),
    touch: Update(""),
    clear: Execute(""),
    close: Call(""),
  }),
);

export const found: Promise<User | null> = users.find(1);
// @ts-expect-error an argument of the wrong type
users.find("1");
// @ts-expect-error a missing argument
users.find();
// @ts-expect-error a method that the interface lacks
users.lose(1);

// @ts-expect-error a missing method
defineMapper<Pick<Users, "find" | "clear">>({ clear: Execute("") });
// @ts-expect-error a surplus method
defineMapper<Pick<Users, "clear">>({ clear: Execute(""), other: Execute("") });
// @ts-expect-error a list for one row
defineMapper<Pick<Users, "find">>({ find: Query("") });
// @ts-expect-error one row for a list
defineMapper<Pick<Users, "list">>({ list: QueryOne("") });
// @ts-expect-error a count for a list
defineMapper<Pick<Users, "list">>({ list: Delete("") });
// @ts-expect-error a list for a page
defineMapper<Pick<Users, "page">>({ page: Query("") });
// @ts-expect-error a list for a count
defineMapper<Pick<Users, "add">>({ add: Query("") });
// @ts-expect-error nothing for a count
defineMapper<Pick<Users, "add">>({ add: Execute("") });
// @ts-expect-error rows for nothing
defineMapper<Pick<Users, "clear">>({ clear: Query("") });
// @ts-expect-error another class
defineMapper<Pick<Users, "find">>({ find: QueryOne("", { resultType: Order }) });
// @ts-expect-error a plain row for a number
defineMapper<Pick<Users, "count">>({ count: QueryOne("") });
// @ts-expect-error too many names
defineMapper<Pick<Users, "find">>({ find: QueryOne("", { params: ["id", "name"] }) });
// @ts-expect-error an unknown option
defineMapper<Pick<Users, "find">>({ find: QueryOne("", { resulttype: User }) });
// @ts-expect-error an extractor of something else
defineMapper<Pick<Users, "byName">>({ byName: Query("", { resultSetExtractor: Extractors.list(User) }) });
// @ts-expect-error a row may be missing
defineMapper<One<() => Promise<User>>>({ run: QueryOne("", { resultType: User }) });
// @ts-expect-error totals with no Page to ask for
defineMapper<One<() => Promise<PageResult<User>>>>({ run: QueryPage("") });
// @ts-expect-error a method that is not asynchronous
defineMapper<One<() => number>>({ run: Update("") });

interface Counting {
  countAll(): Promise<number>;
}
declare const mixin: MapperMixin<Counting>;
interface Extended extends Counting {
  clear(): Promise<void>;
}
const mixed = session.createMapper(defineMapper<Pick<Users, "clear">, Counting>({ clear: Execute("") }, { mixin }));
export const counted: Promise<number> = mixed.countAll();
defineMapper<Extended, Counting>({ clear: Execute("") }, { mixin });
// @ts-expect-error a mixin does not excuse the other methods
defineMapper<Extended, Counting>({}, { mixin });

class Decorated {
  static mixin = mixin;
  @QueryOne("get ?") load!: (key: string) => Promise<User | null>;
  // @ts-expect-error a list for one row
  @Query("") wrongKind!: () => Promise<User | null>;
  // @ts-expect-error another class
  @Query("", { resultType: Order }) wrongType!: () => Promise<User[]>;
}
export const both: [Promise<number>, Promise<User | null>] = [
  session.createMapper(Decorated).countAll(),
  session.createMapper(Decorated).load("a"),
];

type InFile = Pick<Users, "find" | "list" | "page" | "add" | "clear">;
const methods = { find: { one: true }, page: { page: true, params: ["name"] } } as const;
export const fromFile: Promise<User[]> = session.createMapper(refMapper<InFile>("a.xml", { methods })).list("a");
refMapper<Pick<Users, "list" | "add">>("a.xml");
refMapper<Extended, Counting>("a.xml", { mixin });
// @ts-expect-error a method of one row needs its flag
refMapper<InFile>("a.xml");
// @ts-expect-error a method of one row needs its flag
refMapper<InFile>("a.xml", { methods: { ...methods, find: {} } });
// @ts-expect-error totals for a list
refMapper<InFile>("a.xml", { methods: { ...methods, list: { page: true } } });
// @ts-expect-error a method that the interface lacks
refMapper<InFile>("a.xml", { methods: { ...methods, lose: {} } });
