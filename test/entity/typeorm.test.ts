import { defineEntity, Column as OurColumn, Transient, useTypeORM } from "quern";
import * as orm from "typeorm";
import { beforeAll, describe, expect, test } from "vitest";
import { make, useEntities } from "./use-entities.ts";

/** Applies TypeORM's decorators as `experimentalDecorators` would. */
function decorate(
  type: new () => object,
  own: ClassDecorator[],
  fields: Record<string, PropertyDecorator | PropertyDecorator[]>,
): void {
  for (const [name, decorators] of Object.entries(fields))
    for (const one of [decorators].flat()) one(type.prototype, name);
  for (const one of own) one(type);
}

class FullName {
  firstPart!: string;
}
class Base {
  id!: number;
  createdAt!: Date;
  version!: number;
}
class BlogUser extends Base {
  name!: FullName;
  nick!: string;
  roles!: string[];
  secret!: string;
  posts!: Post[];
  profile!: Profile | null;
  scratch?: string;
}
class Profile {
  key!: string;
  user!: BlogUser;
}
class Post extends Base {
  headLine!: string;
  price!: string;
  author!: BlogUser;
  topics!: Topic[];
}
class Poll extends Post {
  choices!: unknown;
}
class Topic {
  code!: string;
  posts!: Post[];
}

const reversed = (text: string) => [...text].reverse().join("");
decorate(FullName, [], { firstPart: orm.Column("text") });
decorate(Base, [], {
  id: orm.PrimaryGeneratedColumn(),
  createdAt: orm.CreateDateColumn(),
  version: orm.VersionColumn(),
});
decorate(BlogUser, [orm.Entity()], {
  name: orm.Column(() => FullName),
  nick: orm.Column({ name: "nick_name", type: String, transformer: { to: reversed, from: reversed } }),
  roles: orm.Column("simple-array"),
  secret: orm.Column({ type: "text", nullable: true }),
  posts: orm.OneToMany(
    () => Post,
    (post) => post.author,
  ),
  profile: orm.OneToOne(() => Profile, "user"),
});
decorate(Profile, [orm.Entity("profiles")], {
  key: orm.PrimaryGeneratedColumn("uuid"),
  user: [orm.OneToOne(() => BlogUser), orm.JoinColumn({ name: "owner" })],
});
decorate(Post, [orm.Entity(), orm.TableInheritance({ column: { name: "kind", type: "varchar" } })], {
  headLine: orm.Column("text"),
  price: orm.Column("decimal", { precision: 8, scale: 2 }),
  author: orm.ManyToOne("BlogUser"),
  topics: [orm.ManyToMany(() => Topic), orm.JoinTable()],
});
decorate(Poll, [orm.ChildEntity("poll")], { choices: orm.Column("simple-json") });
decorate(Topic, [orm.Entity()], {
  code: orm.PrimaryColumn({ name: "topic_code", type: "varchar", length: 20 }),
  posts: orm.ManyToMany(
    () => Post,
    (post) => post.topics,
  ),
});

defineEntity(BlogUser, { secret: Transient(), nick: OurColumn({ selectTemplate: "upper(?)" }) });
useTypeORM(orm.getMetadataArgsStorage());

describe.each(["postgres", "mysql"] as const)(
  "TypeORM's entities on %s, in the tables that TypeORM makes",
  (backend) => {
    const db = useEntities(backend);
    let theirs: orm.DataSource;
    beforeAll(async () => {
      const entities = [BlogUser, Profile, Post, Poll, Topic];
      theirs = new orm.DataSource({
        type: backend === "mysql" ? "mariadb" : backend,
        url: db.url,
        entities,
        synchronize: true,
      });
      await theirs.initialize();
      return () => theirs.destroy();
    });

    test("each library reads what the other wrote, and our annotations win", async () => {
      const topic = await theirs.manager.save(make(Topic, { code: "sea" }));
      const posts = [
        make(Post, { headLine: "a", price: "1.50", topics: [topic] }),
        make(Poll, { headLine: "b", price: "0.00", choices: [1], topics: [] }),
      ];
      const name = make(FullName, { firstPart: "Ann" });
      const user = await db.lambda.save(
        make(BlogUser, {
          name,
          nick: "abc",
          roles: ["x", "y"],
          secret: "s",
          scratch: "t",
          posts,
          profile: new Profile(),
        }),
      );

      const read = await theirs.manager.findOneOrFail(BlogUser, {
        where: { id: user.id },
        relations: { posts: { topics: true }, profile: true },
        order: { posts: { id: "ASC" } },
      });
      const shared = {
        name,
        roles: ["x", "y"],
        version: 1,
        createdAt: expect.any(Date),
        profile: { key: user.profile?.key },
      };
      const expectedPosts = [{ price: "1.50", topics: [{ code: "sea" }] }, { choices: [1] }];
      expect(read).toMatchObject({ ...shared, nick: "abc", secret: null, posts: expectedPosts });
      expect(read.posts[1]).toBeInstanceOf(Poll);

      const ours = await db.lambda.query(BlogUser).eq("nick", "abc").queryForObject();
      expect(ours).toMatchObject({
        ...shared,
        nick: "ABC",
        secret: undefined,
        scratch: undefined,
        posts: expectedPosts,
      });
      expect(ours?.posts[1]).toBeInstanceOf(Poll);
      expect(await db.lambda.query(Topic).include("posts.author").queryForList()).toMatchObject([
        { posts: [{ author: { id: user.id } }] },
      ]);
    });
  },
);
