const [ARTISTS, ALBUMS_EACH, TRACKS_EACH] = [100, 4, 9];

export const GRAPH_ROWS = ARTISTS * (1 + ALBUMS_EACH * (1 + TRACKS_EACH));

/** Artists with their albums and those albums' tracks, each level in the order of its ids. */
export function artists() {
  const children = (parent, count, make) => Array.from({ length: count }, (_, n) => make((parent - 1) * count + n + 1));
  const track = (id) => ({ id, name: `Track ${id}`, seconds: 120 + (id % 300), price: id % 5 ? "0.99" : "1.99" });
  const album = (id) => ({ id, title: `Album ${id}`, tracks: children(id, TRACKS_EACH, track) });
  return children(1, ARTISTS, (id) => ({ id, name: `Artist ${id}`, albums: children(id, ALBUMS_EACH, album) }));
}

/**
 * A loaded graph in the form of `artists()`: plain objects, sorted, without foreign keys.
 * @param {any[]} loaded
 */
export function asArtists(loaded) {
  const each = (rows, pick) => rows.map(pick).sort((a, b) => a.id - b.id);
  const track = ({ id, name, seconds, price }) => ({ id, name, seconds, price: Number(price).toFixed(2) });
  const album = ({ id, title, tracks }) => ({ id, title, tracks: each(tracks, track) });
  return each(loaded, ({ id, name, albums }) => ({ id, name, albums: each(albums, album) }));
}
