/** The mapper files of a session. */
export class Catalog {}
