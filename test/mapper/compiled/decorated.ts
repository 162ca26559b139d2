// Compiled by tsc once for each kind of decorator, and then run.
import { createDataSource, Execute, Insert, Query, Session } from "quern";

class Note {
  id = 0;
  body = "";
}

class Reading {
  @Query("select * from note order by id", { resultType: Note }) list!: () => Promise<Note[]>;
}

class Notes extends Reading {
  @Execute("create table note (id integer primary key, body text)") create!: () => Promise<void>;
  @Insert("insert into note (body) values (:body)", { useGeneratedKeys: true, keyProperty: "id" })
  add!: (note: Note) => Promise<number>;

  async addText(body: string): Promise<number> {
    const note = Object.assign(new Note(), { body });
    await this.add(note);
    return note.id;
  }
}

const ds = createDataSource("sqlite::memory:");
const session = new Session(ds);
const notes = session.createMapper(Notes);
await notes.create();
const id = await notes.addText("hello");
const [note] = await notes.list();
const parentHasAdd = "add" in session.createMapper(Reading);
export const outcome = { id, note: { ...note }, instance: note instanceof Note, parentHasAdd };
await ds.close();
