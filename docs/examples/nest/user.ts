import { type Invariants, Specification, unique, type Uniqueness, where } from 'specwise';
import { Column, Entity, PrimaryGeneratedColumn } from 'typeorm';

@Entity()
export class User {
  @PrimaryGeneratedColumn() id!: number;
  @Column('text') email!: string;
  @Column('integer') age!: number;

  uniqueness(): Uniqueness {
    return unique(this, 'email').ignoringCase();
  }
  invariants(): Invariants {
    return where<User>((user) => user.email.contains('@').and(user.age.between(0, 150)));
  }
}

export class OlderThan extends Specification<User> {
  constructor(readonly age: number) {
    super();
  }
  protected rule(): Specification<User> {
    return where((user) => user.age.gt(this.age));
  }
}
