import {
  Column,
  ConcurrencyError,
  defineEntity,
  Id,
  Link,
  Session,
  Table,
  UnsupportedOperationError,
  Version,
  With,
} from "quern";
import { beforeAll, beforeEach, describe, expect, test } from "vitest";
import { sqlBackends } from "../fixture/databases.ts";
import { make, useEntities } from "./use-entities.ts";

class Label {
  id!: number;
  name = "";
}
class Remark {
  id!: number;
}
class Task {
  id!: number;
  project?: Project | null;
  label?: Label | null;
  remarks?: Remark[];
}
class Project {
  id!: number;
  tasks?: Task[];
  done?: Task[];
  pinned?: Task | null;
}
defineEntity(Task, { project: Link(() => Project), label: Link(() => Label), remarks: Link(() => [Remark]) });
defineEntity(Project, {
  tasks: Link(() => [Task]),
  done: Link(() => [Task], { foreignLinkField: "done_id" }),
  pinned: Link(() => Task),
});

class ShownLabel {
  id!: number;
}
defineEntity(ShownLabel, Table("label"), With("select * from label where name <> :hidden"));

describe.each(sqlBackends)("what save keeps on %s", (backend) => {
  const db = useEntities(backend);
  const rows = async (query: string) => (await db.jdbc.queryForList(query)).map(Object.values);
  const tasks = () => rows("select id, project_id, done_id, note from task order by id");
  const project = async () =>
    (await db.lambda.query(Project).include("tasks.remarks", "done").findById(1)) as Required<Project>;

  beforeAll(() =>
    db.jdbc.executeScript(`
      create table label (id integer primary key, name varchar(9));
      create table project (id integer primary key, pinned_id integer);
      create table task (id integer primary key, project_id integer, done_id integer, label_id integer, note varchar(9));
      create table remark (id integer primary key, task_id integer);
      create table project_label (project_id integer, label_id integer)`),
  );
  beforeEach(async () => {
    for (const table of ["label", "project", "task", "remark", "project_label"])
      await db.jdbc.execute(`delete from ${table}`);
    await db.jdbc.executeScript(`
      insert into label values (1, 'shown'), (2, 'hidden');
      insert into project values (1, null), (2, null);
      insert into task values (1, 1, null, 1, 'a'), (2, 1, null, 9, 'b');
      insert into remark values (1, 2);
      insert into project_label values (1, 1), (1, 2), (1, 9)`);
  });

  test.each(["owner", "member"])("a member moved by its own link keeps its row, with the %s first", async (first) => {
    const one = await project();
    const task = Object.assign(one.tasks.pop() as Task, { project: make(Project, { id: 2 }) });
    await db.lambda.save(first === "owner" ? [one, task] : [task, one]);
    expect((await tasks())[1]).toEqual([2, 2, null, "b"]);
    expect(await rows("select * from remark")).toEqual([[1, 2]]);
  });

  test("a member moved between two links leaves the first, and keeps its row", async () => {
    const one = await project();
    one.done.push(one.tasks.pop() as Task);
    await db.lambda.save(one);
    expect((await tasks())[1]).toEqual([2, null, 1, "b"]);
    one.tasks.push(one.done.pop() as Task);
    await db.lambda.save(one);
    expect((await tasks())[1]).toEqual([2, 1, null, "b"]);
  });

  test("a removed member that is still pointed to only loses its owner", async () => {
    const one = await project();
    one.pinned = one.tasks.pop() as Task;
    await db.lambda.save(one);
    expect((await tasks())[1]).toEqual([2, null, null, "b"]);
  });

  test("what a deleted member owned survives if it is saved itself", async () => {
    const one = await project();
    await db.lambda.save([one, one.tasks.pop()?.remarks?.[0] as Remark]);
    expect([await tasks(), await rows("select * from remark")]).toEqual([[[1, 1, null, "a"]], [[1, null]]]);
  });

  test("a member whose key comes from its owner is updated in place, and leaves no row behind when it moves", async () => {
    class Line {
      billId!: number;
      place = 0;
      note?: string;
    }
    class Bill {
      id!: number;
      lines: Line[] = [];
    }
    defineEntity(Line, { billId: [Id(), Column({ type: "bigint" })], place: Id(), note: Column({ type: String }) });
    defineEntity(Bill, { lines: Link(() => [Line]) });
    await db.create(Bill);
    const [a, b] = await db.lambda.save([make(Bill, { lines: [make(Line, { note: "kept" })] }), new Bill()] as const);
    await db.lambda.save(Object.assign(a, { lines: [new Line()] }));
    expect(await db.lambda.query(Line).queryForList()).toEqual([{ billId: a.id, place: 0, note: "kept" }]);
    b.lines = a.lines.splice(0);
    await db.lambda.save([a, b]);
    expect(await db.lambda.query(Line).listIds()).toEqual([[b.id, 0]]);
  });

  test("members that an inner link hides stay, and the others can still be removed", async () => {
    class Labelled {
      id!: number;
      label!: Label;
    }
    class Keyless {
      label!: Label;
    }
    class View {
      id!: number;
      tasks!: Labelled[];
      keyless!: Keyless[];
    }
    for (const type of [Labelled, Keyless])
      defineEntity(type, Table("task"), { label: Link(() => Label, { type: "inner" }) });
    defineEntity(View, Table("project"), { tasks: Link(() => [Labelled]), keyless: Link(() => [Keyless]) });
    const view = (await db.lambda.query(View).include("tasks.label").findById(1)) as View;
    await db.lambda.save(view);
    expect([view.tasks.length, (await tasks()).length]).toEqual([1, 2]);
    await expect(db.lambda.save(make(View, { id: 1, keyless: [] }))).rejects.toThrow(UnsupportedOperationError);
    await db.lambda.save(Object.assign(view, { tasks: [] }));
    expect(await tasks()).toEqual([[2, 1, null, "b"]]);
  });

  test("link rows stay when their targets cannot be read", async () => {
    class View {
      id!: number;
      labels!: ShownLabel[];
    }
    defineEntity(View, Table("project"), { labels: Link(() => [ShownLabel], { linkTable: "project_label" }) });
    const view = (await db.lambda.query(View).withParameter("hidden", "hidden").findById(1)) as View;
    const linked = async () => (await rows("select label_id from project_label order by 1")).flat();
    await expect(db.lambda.save(view)).rejects.toThrow(/:hidden/);
    await db.lambda.save(view, { parameters: { hidden: "hidden" } });
    expect(await linked()).toEqual([1, 2, 9]);
    await db.lambda.save(Object.assign(view, { labels: [] }), { parameters: { hidden: "hidden" } });
    expect(await linked()).toEqual([2, 9]);
  });

  test("null clears a foreign key only if its target can be read", async () => {
    class View {
      id!: number;
      label!: ShownLabel | null;
    }
    defineEntity(View, Table("task"), { label: Link(() => ShownLabel) });
    const labels = async () => (await rows("select label_id from task order by id")).flat();
    const views = await db.lambda.query(View).withParameter("hidden", "shown").queryForList();
    await db.lambda.save(views, { parameters: { hidden: "shown" } });
    expect([views.map(({ label }) => label), await labels()]).toEqual([
      [null, null],
      [1, 9],
    ]);

    const mapper = new Session(db.ds).createBaseMapper(Task);
    const dangling = (await mapper.selectById(2)) as Task;
    await mapper.update(dangling);
    await mapper.upsert(dangling);
    await db.lambda.save([dangling, make(Task, { id: 1, label: null })]);
    expect(await labels()).toEqual([null, 9]);
  });

  test("keys that the server holds equal are one row, however they are spelt", async () => {
    class Item {
      id!: string;
      amount = 0;
    }
    class Cart {
      id!: number;
      items!: Item[];
      wishes!: Item[];
    }
    defineEntity(Cart, { items: Link(() => [Item]), wishes: Link(() => [Item], { linkTable: "wish" }) });
    const key = { postgres: "uuid", mysql: "varchar(36)", sqlite: "text collate nocase" }[backend];
    const ids = [..."abcde"].map((digit) => `${digit.repeat(8)}-aaaa-4aaa-8aaa-aaaaaaaaaaaa`);
    await db.jdbc.executeScript(`
      create table cart (id integer primary key);
      create table item (id ${key} primary key, cart_id integer, amount integer, note varchar(9));
      create table wish (cart_id integer, item_id ${key}, note varchar(9));
      insert into cart values (1);
      insert into item values ${ids.map((id) => `('${id}', 1, 0, 'kept')`)};
      insert into wish select 1, id, note from item`);
    const items = ids.slice(0, 4).map((id, at) => ({ id: at === 1 ? id : id.toUpperCase(), amount: at + 1 }));
    await db.lambda.save(make(Cart, { id: 1, items, wishes: items }));
    expect(await rows("select id, amount, note from item order by id")).toEqual(
      items.map(({ amount }, at) => [ids[at], amount, "kept"]),
    );
    expect((await rows("select note from wish")).flat()).toEqual(Array(4).fill("kept"));
  });

  test("a stored key of 0 is a key, though the field starts with 0", async () => {
    class Zero {
      id = 0;
      name = "";
    }
    class Holder {
      id!: number;
      zero!: Zero;
    }
    defineEntity(Zero, { id: Id() });
    defineEntity(Holder, { zero: Link(() => Zero) });
    await db.create(Holder);
    await db.lambda.save(new Zero());
    await db.jdbc.executeScript("update zero set id = 0 where id = 1; insert into holder values (1, 0)");
    const holder = (await db.lambda.query(Holder).findById(1)) as Holder;
    await db.lambda.save([holder, holder.zero]);
    await db.lambda.save(
      Object.assign((await db.jdbc.queryForObject("select * from zero", Zero)) as Zero, { name: "x" }),
    );
    expect([await rows("select * from zero"), await rows("select * from holder")]).toEqual([[[0, "x"]], [[1, 0]]]);
    expect((await db.lambda.save(new Zero())).id).toBeGreaterThan(0);
  });

  test.each([0, 1])("a deleted row is not brought back when its version's field starts with %i", async (initial) => {
    class Sheet {
      id!: number;
      version = initial;
    }
    defineEntity(Sheet, Table(`sheet${initial}`), { version: Version() });
    await db.create(Sheet);
    const sheet = make(Sheet, { id: 7 });
    const undone = db.jdbc.transaction(() => db.lambda.save(sheet).then(() => Promise.reject(new Error("undo"))));
    await expect(undone).rejects.toThrow("undo");
    await db.lambda.save(sheet);
    const read = (await db.lambda.query(Sheet).findById(7)) as Sheet;
    expect([sheet.version, read.version]).toEqual([1, 1]);
    await db.lambda.delete(Sheet).eq("id", 7).doDelete();
    for (const gone of [sheet, read]) await expect(db.lambda.save(gone)).rejects.toThrow(ConcurrencyError);
  });
});
