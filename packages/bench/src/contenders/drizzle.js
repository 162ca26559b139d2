import { eq, relations, sql } from "drizzle-orm";
import { boolean, doublePrecision, integer, numeric, pgTable, text, timestamp, varchar } from "drizzle-orm/pg-core";
import { chunks, ROWS_PER_INSERT } from "../data/items.js";
import { POOL_SIZE } from "../plan/contenders.js";

const id = () => integer().primaryKey();
const itemColumns = () => ({
  id: id(),
  name: varchar(),
  email: varchar(),
  age: integer(),
  score: doublePrecision(),
  price: numeric(),
  active: boolean(),
  created: timestamp({ withTimezone: true }),
});
const item = pgTable("item", itemColumns());
const sink = pgTable("sink", itemColumns());
const account = pgTable("account", { id: id(), balance: integer() });
const artist = pgTable("artist", { id: id(), name: text() });
const album = pgTable("album", { id: id(), artistId: integer("artist_id"), title: text() });
const track = pgTable("track", {
  id: id(),
  albumId: integer("album_id"),
  name: text(),
  seconds: integer(),
  price: numeric(),
});

const schema = {
  artist,
  album,
  track,
  artistRelations: relations(artist, ({ many }) => ({ albums: many(album) })),
  albumRelations: relations(album, ({ one, many }) => ({
    artist: one(artist, { fields: [album.artistId], references: [artist.id] }),
    tracks: many(track),
  })),
  trackRelations: relations(track, ({ one }) => ({
    album: one(album, { fields: [track.albumId], references: [album.id] }),
  })),
};

export async function open(url, { driver, prepared }) {
  const { drizzle } = await import(`drizzle-orm/${driver}`);
  const address = driver === "postgres-js" ? { url } : { connectionString: url };
  const db = drizzle({ connection: { ...address, max: POOL_SIZE }, schema });
  return prepared ? preparedOperations(db) : builtOperations(db);
}

function preparedOperations(db) {
  const one = db
    .select()
    .from(item)
    .where(eq(item.id, sql.placeholder("id")))
    .prepare("one");
  const all = db.select().from(item).prepare("all");
  const tracks = { columns: { albumId: false } };
  const albums = { columns: { artistId: false }, with: { tracks } };
  const graph = db.query.artist.findMany({ with: { albums } }).prepare("graph");
  return {
    readOne: async (id) => (await one.execute({ id }))[0],
    readAll: () => all.execute(),
    readGraph: () => graph.execute(),
  };
}

function builtOperations(db) {
  const setBalance = (tx, id, balance) => tx.update(account).set({ balance }).where(eq(account.id, id));
  const insertEach = (values) =>
    db.transaction(async (tx) => {
      for (const value of values) await tx.insert(sink).values(value);
    });
  return {
    readOne: async (id) => (await db.select().from(item).where(eq(item.id, id)))[0],
    readAll: () => db.select().from(item),
    transfer: ({ from, to, amount }) =>
      db.transaction(async (tx) => {
        await setBalance(tx, from, sql`${account.balance} - ${amount}`);
        await setBalance(tx, to, sql`${account.balance} + ${amount}`);
      }),
    batch: insertEach,
    bulk: (rows) => insertEach(chunks(rows, ROWS_PER_INSERT)),
  };
}
