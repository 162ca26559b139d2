import { DataSource, EntitySchema } from "typeorm";
import { POOL_SIZE } from "../plan/contenders.js";

const id = { type: "integer", primary: true };
const text = { type: "text" };
const children = (target, inverseSide) => ({ type: "one-to-many", target, inverseSide });
const parent = (target) => ({ type: "many-to-one", target, joinColumn: { name: `${target}_id` } });

const entities = [
  { name: "artist", columns: { id, name: text }, relations: { albums: children("album", "artist") } },
  {
    name: "album",
    columns: { id, title: text },
    relations: { artist: parent("artist"), tracks: children("track", "album") },
  },
  {
    name: "track",
    columns: { id, name: text, seconds: { type: "integer" }, price: { type: "numeric" } },
    relations: { album: parent("album") },
  },
].map((options) => new EntitySchema(options));

export async function open(url) {
  const source = await new DataSource({ type: "postgres", url, entities, poolSize: POOL_SIZE }).initialize();
  const artists = source.getRepository("artist");
  return { readGraph: () => artists.find({ relations: { albums: { tracks: true } } }) };
}
