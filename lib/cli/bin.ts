#!/usr/bin/env node
// No more than this, since it is the one file that is never loaded from bytecode.
import { main } from './main.js';

void main();
