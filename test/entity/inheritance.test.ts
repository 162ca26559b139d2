import { defineEntity, Link, Session, SubClasses, TypeConversionError, Version } from "quern";
import { beforeAll, describe, expect, test } from "vitest";
import { sqlBackends } from "../fixture/databases.ts";
import { make, useEntities } from "./use-entities.ts";

function declare(discriminator: string | undefined) {
  class Wheel {
    id!: number;
  }
  class Vehicle {
    id!: number;
    name = "";
    version!: number;
  }
  class Bike extends Vehicle {
    gears = 0;
  }
  class Car extends Vehicle {
    doors = 0;
    wheels: Wheel[] = [];
  }
  class Taxi extends Car {
    licence = "";
  }
  class Garage {
    id!: number;
    vehicles!: Vehicle[];
    favourite!: Car | null;
  }
  defineEntity(
    Vehicle,
    SubClasses(() => ({ bike: Bike, car: Car }), { discriminator }),
    { version: Version() },
  );
  defineEntity(
    Car,
    SubClasses(() => [Taxi]),
    { wheels: Link(() => [Wheel]) },
  );
  defineEntity(Garage, { vehicles: Link(() => [Vehicle]), favourite: Link(() => Car) });
  return { Wheel, Vehicle, Bike, Car, Taxi, Garage };
}

const cases = sqlBackends.flatMap((backend) => [
  ["a table per class", backend, undefined] as const,
  ["one table", backend, "kind"] as const,
]);

describe.each(cases)("subclasses in %s on %s", (_, backend, discriminator) => {
  const { Wheel, Vehicle, Bike, Car, Taxi, Garage } = declare(discriminator);
  const db = useEntities(backend, Garage);
  const taxi = make(Taxi, { name: "taxi", doors: 4, licence: "T1", wheels: [new Wheel()] });
  const car = make(Car, { name: "car", doors: 2 });
  const garage = make(Garage, {
    vehicles: [make(Vehicle, { name: "cart" }), make(Bike, { name: "bike", gears: 3 }), car, taxi],
    favourite: null,
  });
  beforeAll(() => db.lambda.save(garage));

  test("the base gives instances of each subclass, as roots, members and targets", async () => {
    expect(await db.lambda.query(Vehicle).orderBy("id").queryForList()).toStrictEqual(garage.vehicles);
    await db.lambda.update(Garage).eq("id", garage.id).updateTo("favourite", taxi).doUpdate();
    expect(await db.lambda.query(Garage).eq("favourite.name", "taxi").queryForObject()).toStrictEqual(
      make(Garage, { ...garage, favourite: taxi }),
    );
    await db.lambda.update(Garage).eq("id", garage.id).updateTo("favourite", null).doUpdate();
  });

  test("a subclass has its base's columns, and only its own rows", async () => {
    expect(await db.lambda.query(Car).ne("name", "x").orderBy("doors").queryForList()).toStrictEqual([car, taxi]);
    expect(await db.lambda.query(Bike).findById(taxi.id)).toBeNull();
    expect(await db.lambda.delete(Bike).eq("name", "taxi").doDelete()).toBe(0);
  });

  test("writes reach all of an entity's tables", async () => {
    const vehicles = new Session(db.ds).createBaseMapper(Vehicle);
    await vehicles.update(Object.assign(taxi, { name: "cab", licence: "T2" }));
    expect(
      await db.lambda
        .update(Taxi)
        .eq("name", "cab")
        .eq("doors", 4)
        .updateTo("name", "van")
        .updateTo("doors", 5)
        .doUpdate(),
    ).toBe(1);
    expect(await vehicles.selectById(taxi.id)).toEqual({ ...taxi, name: "van", doors: 5, version: 3 });

    const spare = make(Taxi, { id: 90, licence: "a" });
    const insert = db.lambda.insert(Vehicle);
    expect(await insert.onDuplicateStrategy("ignore").applyEntity(spare, spare).executeSumResult()).toBe(1);
    expect(await vehicles.upsert(make(Taxi, { id: 90, licence: "b" }))).toBe(1);
    expect(await vehicles.selectById(90)).toMatchObject({ licence: "b", version: 2 });
    expect([await vehicles.deleteById(90), await db.lambda.query(Taxi).queryForCount()]).toEqual([1, 1]);

    await db.lambda.save(Object.assign(garage, { vehicles: [] }));
    expect([await vehicles.countAll(), await db.lambda.query(Wheel).queryForCount()]).toEqual([0, 0]);
  });

  if (discriminator === undefined) return;

  test("the discriminator picks the class, and an unknown one is an error", async () => {
    await db.jdbc.execute("insert into vehicle (id, kind, gears) values (70, 'bike', 2), (71, 'boat', 0)");
    expect(await db.jdbc.queryForObject("select * from vehicle where id = 70", Vehicle)).toBeInstanceOf(Bike);
    await expect(db.lambda.query(Vehicle).findById(71)).rejects.toThrow(TypeConversionError);
  });
});
