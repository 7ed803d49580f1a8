export { type MongoRepository, MongoStore, type MongoStoreOptions } from './mongo-store.js';
