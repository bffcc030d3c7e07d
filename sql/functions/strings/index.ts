import './encodings.ts';
import './formatting.ts';
import './hashes.ts';
import './regexps.ts';
import './searching.ts';
import './slicing.ts';
import './urls.ts';
import './words.ts';
