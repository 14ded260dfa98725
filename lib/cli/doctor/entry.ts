import { newPatient } from './actions.js';

newPatient();
