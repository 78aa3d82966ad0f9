#!/usr/bin/env node
// The `fusecv` command. No `await` at the top: what is loaded later may import from this file once it is bundled.
import { main } from './cli/main.js';

void main(process.argv.slice(2));
