const NUMBER = /^(-?)(\d+)(?:\.(\d+))?(?:e([+-]\d+))?$/;

/** A number as a server with real decimals prints it: no exponent, and `scale` places, rounded half away from zero. */
export function decimalText(value: number | bigint, scale: number | undefined): string {
  const shortest = String(value);
  const point = shortest.indexOf(".");
  if (scale && !/[eI]/.test(shortest)) {
    if (point === -1) return `${shortest}.${"0".repeat(scale)}`;
    if (shortest.length <= point + 1 + scale) return shortest.padEnd(point + 1 + scale, "0");
  }
  const match = NUMBER.exec(shortest);
  if (match === null) return shortest;
  const [, sign, whole, fraction = "", exponent = "0"] = match;
  const places = fraction.length - Number(exponent);
  const wanted = scale ?? Math.max(places, 0);

  let digits = whole + fraction;
  if (places <= wanted) digits += "0".repeat(wanted - places);
  else {
    const unit = 10n ** BigInt(places - wanted);
    digits = String((BigInt(digits) + unit / 2n) / unit);
  }
  digits = digits.padStart(wanted + 1, "0");
  const text = wanted === 0 ? digits : `${digits.slice(0, -wanted)}.${digits.slice(-wanted)}`;
  return sign !== "" && /[1-9]/.test(digits) ? `-${text}` : text;
}
