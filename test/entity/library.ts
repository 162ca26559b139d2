import { Column, defineEntity, Link, OrderBy } from "quern";

export class Genre {
  id!: number;
  name = "";
}

export class Author {
  id!: number;
  name = "";
  mentor?: Author | null;
  books?: Book[] = [];
  awards?: Award[];
}

export class Award {
  id!: number;
  title = "";
}

export class Book {
  id!: number;
  title = "";
  author?: Author | null;
  chapters?: Chapter[];
  tags?: Tag[];
}

export class Chapter {
  id!: number;
  place = 0;
  genre?: Genre | null;
}

export class Tag {
  id!: number;
  label = "";
  books?: Book[];
}

defineEntity(Author, { mentor: Link(() => Author), books: Link(() => [Book]), awards: Link(() => [Award]) });
defineEntity(Award, { title: Column({ unique: true }) });
defineEntity(Book, {
  author: Link(() => Author),
  chapters: Link(() => [Chapter]),
  tags: Link(() => [Tag], { linkTable: "book_tag" }),
});
defineEntity(Chapter, OrderBy("place desc"), { genre: Link(() => Genre) });
defineEntity(Tag, { books: Link(() => [Book], { linkTable: "book_tag" }) });
