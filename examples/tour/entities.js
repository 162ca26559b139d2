import { defineEntity, LambdaTemplate, Link, SchemaGenerator } from "quern";
import { GridDataProvider } from "quern/grid";
import { heading, show } from "./print.js";

class Track {
  id;
  title = "";
  seconds = 0;
}

class Album {
  id;
  title = "";
  tracks;
}
defineEntity(Album, { tracks: Link(() => [Track]) });

export async function entities({ sql }) {
  heading("Entities: a class describes the result");
  await new SchemaGenerator(sql).createTables(Album);
  const lambda = new LambdaTemplate(sql);
  const tracks = [
    { title: "Dawn", seconds: 95 },
    { title: "Dusk", seconds: 240 },
  ];
  await lambda.save(Object.assign(new Album(), { title: "Day", tracks }));
  await show(lambda.query(Album).eq("tracks.title", "Dusk").queryForList());

  heading("A data grid's request");
  const request = {
    filter: ["title", "startswith", "d"],
    sort: [{ selector: "seconds", desc: true }],
    take: 1,
    requireTotalCount: true,
  };
  await show(new GridDataProvider(sql).query(Track).loadOptions(request).executeDevExtreme());
}
