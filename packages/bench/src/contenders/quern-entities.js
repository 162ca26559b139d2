import { quern } from "../quern.js";
import { openSource } from "./quern-template.js";

class Item {
  id;
  name;
  email;
  age;
  score;
  price;
  active;
  created;
}

class Track {
  id;
  name;
  seconds;
  price;
}

class Album {
  id;
  title;
  tracks;
}

class Artist {
  id;
  name;
  albums;
}

export async function open(url) {
  const { defineEntity, LambdaTemplate, Link } = quern;
  defineEntity(Album, { tracks: Link(() => [Track]) });
  defineEntity(Artist, { albums: Link(() => [Album]) });
  const lambda = new LambdaTemplate(await openSource(url));
  return {
    readOne: (id) => lambda.query(Item).eq("id", id).queryForObject(),
    readAll: () => lambda.query(Item).queryForList(),
    readGraph: () => lambda.query(Artist).queryForList(),
  };
}
