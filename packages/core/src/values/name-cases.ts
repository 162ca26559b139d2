/** What two names share if they differ only in case and underscores. */
export function looseName(name: string): string {
  return name.replaceAll("_", "").toLowerCase();
}

/** `user_id` and `USER_ID` give `userId`. Leading underscores stay. */
export function camelCase(name: string): string {
  const base = name === name.toUpperCase() ? name.toLowerCase() : name;
  return base.replace(/(?<=[^_])_+([^_])/g, (_, letter: string) => letter.toUpperCase());
}

/** `userId` and `UserID` give `user_id`. */
export function snakeCase(name: string): string {
  return name.replace(/(?<=[\p{Ll}\d])(?=\p{Lu})|(?<=\p{Lu})(?=\p{Lu}\p{Ll})/gu, "_").toLowerCase();
}
