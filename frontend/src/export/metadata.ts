/** Writing into an image how it was made. */

/** 96 pixels to the inch, as in CSS. */
const PIXELS_PER_METRE = 96 / 0.0254;
/** The signature and the IHDR chunk, after which other chunks may follow. */
const PNG_HEAD = 33;

export function svgWithRecord(svg: string, record: object): string {
  const document = new DOMParser().parseFromString(svg, "image/svg+xml");
  const metadata = document.createElementNS("http://www.w3.org/2000/svg", "metadata");
  metadata.textContent = JSON.stringify(record, null, 1);
  document.documentElement.prepend(metadata);
  return new XMLSerializer().serializeToString(document);
}

function crc32(bytes: number[]): number {
  let crc = ~0;
  for (const byte of bytes) {
    crc ^= byte;
    for (let bit = 0; bit < 8; bit++) crc = (crc >>> 1) ^ (crc & 1 ? 0xedb88320 : 0);
  }
  return ~crc;
}

const bigEndian = (value: number) => [24, 16, 8, 0].map((shift) => (value >>> shift) & 0xff);
const utf8 = (text: string) => [...new TextEncoder().encode(text)];

function chunk(type: string, data: number[]): Uint8Array<ArrayBuffer> {
  const body = [...utf8(type), ...data];
  return Uint8Array.from([...bigEndian(data.length), ...body, ...bigEndian(crc32(body))]);
}

/** The image with the record as its `Comment`, and with a resolution that gives it its size on the screen. */
export function pngWithRecord(png: Uint8Array<ArrayBuffer>, record: object, scale: number): Blob {
  const density = bigEndian(Math.round(scale * PIXELS_PER_METRE));
  const added = [
    chunk("pHYs", [...density, ...density, 1]),
    chunk("iTXt", utf8(`Comment\0\0\0\0\0${JSON.stringify(record)}`)),
  ];
  return new Blob([png.subarray(0, PNG_HEAD), ...added, png.subarray(PNG_HEAD)], { type: "image/png" });
}
