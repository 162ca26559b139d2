import { Column, ConcurrencyError, DuplicateKeyError, defineEntity, Session, SubClasses, Table, Version } from "quern";
import { describe, expect, test } from "vitest";
import { sqlBackends } from "../fixture/databases.ts";
import { make, useEntities } from "./use-entities.ts";

class Note {
  id!: number;
  created!: string;
  touched!: string;
  later!: string | null;
  loud!: string;
  token!: string;
}
defineEntity(Note, {
  created: Column({ type: String, insertTemplate: "'new'" }),
  touched: Column({ type: String, insertTemplate: "'inserted'", setValueTemplate: "'updated'" }),
  later: Column({ type: String, insert: false }),
  loud: Column({ type: String, setValueTemplate: "upper(?)" }),
  token: Column({ keyType: "uuid32" }),
});

class Account {
  id!: number;
  balance = 0;
  version!: number;
}
defineEntity(Account, { version: Version() });

describe.each(sqlBackends)("upserts on %s", (backend) => {
  const db = useEntities(backend, Note, Account);
  const mapper = <T extends object>(type: new () => T) => new Session(db.ds).createBaseMapper(type);

  test("a new row follows the rules of an insert, and a stored one those of an update", async () => {
    const notes = mapper(Note);
    await notes.upsert({ id: 1, later: "a", loud: "a" });
    const first = await notes.selectById(1);
    expect(first).toMatchObject({ created: "new", touched: "inserted", later: null, loud: "a" });
    await notes.update({ id: 1, created: "old" });
    expect(await notes.upsert({ id: 1, later: "b", loud: "b" })).toBe(1);
    expect(await notes.selectById(1)).toEqual({ ...first, created: "old", touched: "updated", later: "b", loud: "B" });
  });

  test("versions are checked, and written back", async () => {
    const accounts = mapper(Account);
    const account = make(Account, { id: 1 });
    await accounts.upsert(account);
    const stale = make(Account, account);
    await db.lambda.update(Account).eq("id", 1).updateBySample(account).doUpdate();
    const updating = db.lambda.insert(Account).onDuplicateStrategy("update");
    await updating.applyEntity(Object.assign(account, { balance: 5 })).executeSumResult();
    await expect(updating.applyEntity({ id: 2 }, stale).executeSumResult()).rejects.toThrow(ConcurrencyError);
    expect([stale.version, account.version]).toEqual([1, 3]);
    expect(await accounts.query().queryForList()).toEqual([{ id: 1, balance: 5, version: 3 }]);
  });

  test("upserts of one new key all count, at once or in one list", async () => {
    const accounts = mapper(Account);
    await Promise.all([1, 2, 3, 4].map((balance) => accounts.upsert({ id: 10, balance })));
    const twice = db.lambda.insert(Account).onDuplicateStrategy("update").applyMap({ id: 11 }, { id: 11, balance: 2 });
    expect(await twice.executeSumResult()).toBe(2);
    expect(await accounts.selectByIds([10, 11])).toMatchObject([{ version: 4 }, { balance: 2, version: 2 }]);
  });

  test.each(["kind", undefined])(
    "another subclass's key is refused, with the discriminator %s",
    async (discriminator) => {
      class Vehicle {
        id!: number;
        name = "";
      }
      class Car extends Vehicle {
        doors = 4;
      }
      class Bike extends Vehicle {
        gears = 3;
      }
      defineEntity(
        Vehicle,
        Table(`vehicle_${discriminator}`),
        SubClasses(() => [Car, Bike], { discriminator }),
      );
      await db.create(Vehicle);
      const car = await db.lambda.save(make(Car, { name: "car" }));
      await expect(mapper(Bike).upsert(make(Bike, { id: car.id, name: "bike" }))).rejects.toThrow(DuplicateKeyError);
      expect(await db.lambda.query(Vehicle).queryForList()).toStrictEqual([car]);
    },
  );
});
