import { ParameterError } from "../errors/errors.ts";

export interface PageRequest {
  /** Counted from 0, unless `first` says otherwise. */
  readonly page: number;
  readonly size: number;
  /** The number of the first page. */
  readonly first?: 0 | 1;
}

export interface PageResult<T> {
  data: T[];
  totalCount: number;
  totalPages: number;
  page: number;
  size: number;
}

/** A page to ask for. As the last argument of a mapper's method, it pages the query. */
export class Page implements PageRequest {
  readonly page: number;
  readonly size: number;
  readonly first: 0 | 1;

  private constructor(page: number, size: number, first: 0 | 1) {
    this.page = page;
    this.size = size;
    this.first = first;
    checkPage(this);
  }

  /** Pages count from 0, or with `{ first: 1 }` from 1. */
  static of(page: number, size: number, options: { first?: 0 | 1 } = {}): Page {
    return new Page(page, size, options.first ?? 0);
  }

  /** How many rows come before it. */
  get offset(): number {
    return checkPage(this);
  }

  next(): Page {
    return new Page(this.page + 1, this.size, this.first);
  }
}

/** Gives the number of rows before the page. */
export function checkPage(request: PageRequest): number {
  const { page, size, first = 0 } = request ?? {};
  if (first !== 0 && first !== 1) throw new ParameterError("the first page is 0 or 1");
  const offset = (page - first) * size;
  if (Number.isInteger(page) && page >= first && Number.isSafeInteger(size) && size > 0 && Number.isSafeInteger(offset))
    return offset;
  throw new ParameterError(`a page is { page, size }, with whole numbers: page from ${first}, and size from 1`);
}

/** A page that is not full is the last, and tells the total without a count. */
export function totalIfLast(length: number, offset: number, size: number): number | undefined {
  return length < size && (length > 0 || offset === 0) ? offset + length : undefined;
}

export function pageResult<T>(data: T[], totalCount: number, { page, size }: PageRequest): PageResult<T> {
  return { data, totalCount, totalPages: Math.ceil(totalCount / size), page, size };
}
