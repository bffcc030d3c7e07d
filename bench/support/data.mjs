/** Input files. Each is made once, from a fixed seed. */
import { closeSync, existsSync, mkdirSync, openSync, renameSync, writeSync } from 'node:fs';
import { join } from 'node:path';
import { CACHE } from '../../scripts/python.mjs';

const VOCABULARY = 200_000;
const ALPHABETS = ['abcdefghijklmnopqrstuvwxyz', 'aàbcçdeéèfñoöuü', 'абвгдежзиклмнопрст', '数据集群任务分区内存计算'];

function randomNumbers() {
  let state = 0x2545f491;
  return () => {
    state ^= state << 13;
    state ^= state >>> 17;
    state ^= state << 5;
    return (state >>> 0) / 2 ** 32;
  };
}

function generated(name, bytes, makeLines) {
  const path = join(CACHE, 'data', name);
  if (existsSync(path)) return path;
  mkdirSync(join(CACHE, 'data'), { recursive: true });
  const file = openSync(`${path}.new`, 'w');
  const nextLine = makeLines(randomNumbers());
  for (let size = 0; size < bytes; ) size += writeSync(file, Array.from({ length: 1000 }, nextLine).join(''));
  closeSync(file);
  renameSync(`${path}.new`, path);
  return path;
}

const textOf = (random, alphabet, length) =>
  Array.from({ length }, () => alphabet[Math.floor(random() * alphabet.length)]).join('');

/** Lines of 12 words with Zipf's frequencies. One word in 20 of the vocabulary is not ASCII. */
export const zipfText = (megabytes) =>
  generated(`words-${megabytes}.txt`, megabytes * 1e6, (random) => {
    const wordOf = (rank) =>
      textOf(
        random,
        ALPHABETS[rank % 20 === 19 ? 1 + (rank % 3) : 0],
        2 + Math.floor(Math.log10(rank + 1) + 3 * random()),
      );
    const words = Array.from({ length: VOCABULARY }, (_, rank) => wordOf(rank));
    return () => `${Array.from({ length: 12 }, () => words[Math.floor(VOCABULARY ** random()) - 1]).join(' ')}\n`;
  });

/** Lines of 100 bytes: a random key of 10 characters, and a value of 89. */
export const sortRecords = (count) =>
  generated(`records-${count}.txt`, count * 100, (random) => {
    const printable = Array.from({ length: 94 }, (_, i) => String.fromCharCode(33 + i));
    const values = Array.from({ length: 1 << 16 }, () => textOf(random, '0123456789abcdef', 89));
    return () => `${textOf(random, printable, 10)}${values[Math.floor(random() * values.length)]}\n`;
  });
