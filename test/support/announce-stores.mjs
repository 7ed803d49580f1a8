/** Says once which stores this run leaves out. */
export default function announceStores() {
  const missing = [
    ['PostgreSQL', 'POSTGRES_URL'],
    ['MariaDB', 'MARIADB_URL'],
    ['MySQL', 'MYSQL_URL'],
    ['MongoDB', 'MONGODB_URL'],
  ].filter(([, variable]) => !process.env[variable]);
  for (const [store, variable] of missing) console.log(`\nLeaving out ${store}: ${variable} is not set.`);
}
