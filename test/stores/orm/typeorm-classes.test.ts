// The decorators are called as functions, since this project does not compile with experimentalDecorators.
import { where } from 'specwise';
import { applySpecification } from 'specwise/typeorm';
import {
  ChildEntity,
  Column,
  CreateDateColumn,
  DataSource,
  Entity,
  JoinColumn,
  ManyToOne,
  OneToMany,
  PrimaryGeneratedColumn,
  TableInheritance,
} from 'typeorm';
import { typeormOptions } from '../../support/typeorm.js';
import { onEveryDatabase } from '../../support/stores.js';

class Garage {
  id!: string;
  openedAt!: Date;
  cars!: Car[];
}
class Vehicle {
  id!: number;
  garageId!: string;
  garage!: Garage;
}
class Car extends Vehicle {}
class Truck extends Vehicle {}

Entity()(Garage);
PrimaryGeneratedColumn('uuid')(Garage.prototype, 'id');
CreateDateColumn()(Garage.prototype, 'openedAt');
OneToMany(
  () => Car,
  (car) => car.garage,
)(Garage.prototype, 'cars');
Entity()(Vehicle);
TableInheritance({ column: { type: 'varchar', name: 'kind' } })(Vehicle);
PrimaryGeneratedColumn()(Vehicle.prototype, 'id');
Column({ type: 'uuid' })(Vehicle.prototype, 'garageId');
ManyToOne(() => Garage)(Vehicle.prototype, 'garage');
JoinColumn({ name: 'garageId' })(Vehicle.prototype, 'garage');
ChildEntity()(Car);
ChildEntity()(Truck);

onEveryDatabase((fixture) => {
  let source: DataSource;
  let garages: Garage[];
  const found = async (type: any, build: (entity: any) => any) =>
    (
      await applySpecification(
        source.getRepository<any>(type).createQueryBuilder('entity'),
        where(build),
      ).getMany()
    ).map(({ id }) => id);

  beforeAll(async () => {
    source = await new DataSource(typeormOptions(fixture, [Garage, Vehicle, Car, Truck])).initialize();
    garages = await source.manager.save([new Garage(), new Garage()]);
    await source.manager.save(Object.assign(new Car(), { garage: garages[0] }));
    await source.manager.save(Object.assign(new Truck(), { garage: garages[1] }));
  });
  afterAll(() => source.destroy());

  test('a relation to one class of a shared table leaves out the others', async () => {
    expect(await found(Garage, (garage) => garage.cars.isEmpty())).toEqual([garages[1]!.id]);
    expect(await found(Truck, (truck) => truck.id.gt(0))).toEqual([2]);
  });

  test('a foreign key that has a field of its own can be read both ways', async () => {
    const { id } = garages[0]!;

    expect(
      await found(Vehicle, (vehicle) => vehicle.garageId.eq(id).and(vehicle.garage.id.in([id, 'no uuid']))),
    ).toEqual([1]);
  });

  test("a date that the database's default wrote equals the Date that it loads as", async () => {
    const { id, openedAt } = await source.manager.findOneByOrFail(Garage, { id: garages[0]!.id });

    expect(await found(Garage, (garage) => garage.openedAt.eq(openedAt))).toContain(id);
    expect(await found(Garage, (garage) => garage.openedAt.gt(openedAt))).not.toContain(id);
  });
});
