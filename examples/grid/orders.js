import { CalculatedColumn, Column, defineEntity, JdbcTemplate, Link, SchemaGenerator, Table, Temporal } from "quern";

export class Customer {
  id = 0;
  name = "";
  country = "";
}

export class Order {
  id = 0;
  placedOn = "";
  customer;
  product = "";
  quantity = 0;
  price = "";
  total = 0;
}

defineEntity(Order, Table("orders"), {
  placedOn: Temporal("date"),
  customer: Link(() => Customer),
  price: Column({ type: "decimal(10, 2)" }),
  total: CalculatedColumn("round({quantity} * {price}, 2)"),
});

const PLACES = ["Alder", "Birch", "Harbour", "Meadow", "Orchard", "Ridge", "Willow"];
const TRADES = ["Bakery", "Café", "Canteen", "Grocers", "Kitchen"];
const COUNTRIES = ["Brazil", "Canada", "Germany", "India", "Japan", "Kenya"];
const PRICES = { Barley: "1.80", Buckwheat: "3.45", Cornmeal: "2.10", Oats: "1.95", Rye: "2.60", Spelt: "4.20" };

/** Fills the database with made-up orders, the same ones on every run. */
export async function createOrders(ds, count) {
  await new SchemaGenerator(ds).createTables(Customer, Order);
  const jdbc = new JdbcTemplate(ds);
  const customers = PLACES.flatMap((place) => TRADES.map((trade) => `${place} ${trade}`)).map((name, at) => ({
    id: at + 1,
    name,
    country: COUNTRIES[at % COUNTRIES.length],
  }));
  await jdbc.bulkInsert("customer", customers);
  await jdbc.bulkInsert("orders", orderRows(count, customers.length));
}

function* orderRows(count, customerCount) {
  const products = Object.entries(PRICES);
  for (let id = 1; id <= count; id++) {
    const mixed = (id * id * 7919 + id * 104_729) % 1_000_003;
    const [product, price] = products[mixed % products.length];
    const day = new Date(Date.UTC(2024, 0, 1 + Math.floor((id * 730) / count))).toISOString().slice(0, 10);
    yield { id, placed_on: day, customer_id: 1 + (mixed % customerCount), product, quantity: 1 + (mixed % 499), price };
  }
}
