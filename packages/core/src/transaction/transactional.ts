import { ConfigurationError } from "../errors/errors.ts";
import { type Target, targetIn, targetOf } from "../source/target.ts";
import { runInTransaction } from "./run-in-transaction.ts";
import type { TransactionManager } from "./transaction-manager.ts";
import { checkTransactionOptions, type TransactionOptions } from "./transaction-options.ts";

export interface TransactionalOptions<This = never> extends TransactionOptions {
  /** Needed only when the object's own properties do not lead to exactly one data source. */
  manager?: TransactionManager | ((self: This) => TransactionManager);
}

type AsyncMethod = (...args: never[]) => PromiseLike<unknown>;

/** Fits standard decorators and `experimentalDecorators`. */
export interface TransactionalDecorator {
  <M extends AsyncMethod>(method: M, context: { readonly kind: "method" }): M;
  <M extends AsyncMethod>(prototype: object, name: string | symbol, descriptor: TypedPropertyDescriptor<M>): void;
}

/**
 * Runs an async method in a transaction. The data source is that of the manager, template, session or mapper among
 * the object's properties, unless `manager` names it.
 */
export function Transactional<This = never>(options: TransactionalOptions<This> = {}): TransactionalDecorator {
  if (
    typeof options === "function" ||
    Object.getPrototypeOf(options)?.constructor !== Object ||
    Object.hasOwn(options, "constructor")
  ) {
    throw new ConfigurationError("write @Transactional() with its parentheses");
  }
  const { manager, ...settings } = options;
  checkTransactionOptions(settings);

  const wrap = (method: unknown, name: unknown): AsyncMethod => {
    if (typeof method !== "function")
      throw new ConfigurationError(`@Transactional() goes on a method, and ${String(name)} is none`);
    return async function (this: This, ...args: never[]) {
      const named = typeof manager === "function" ? manager(this) : manager;
      const target =
        manager === undefined ? findTarget(this, String(name)) : targetOf(named, "@Transactional's manager");
      return await runInTransaction(target, () => method.apply(this, args), settings);
    };
  };
  return ((first: unknown, second: unknown, descriptor?: PropertyDescriptor) => {
    if (typeof second === "object") return wrap(first, (second as { name: unknown }).name);
    return { ...descriptor, value: wrap(descriptor?.value, second) };
  }) as TransactionalDecorator;
}

function findTarget(self: unknown, method: string): Target {
  const targets = new Set([self, ...Object.values(self ?? {})].map(targetIn));
  targets.delete(undefined);
  const [target] = targets;
  if (target !== undefined && targets.size === 1) return target;
  const found = targets.size === 0 ? "no data source" : `${targets.size} data sources`;
  throw new ConfigurationError(
    `@Transactional() on ${method} found ${found} among the object's properties; name one: @Transactional({ manager: (self) => self.manager })`,
  );
}
