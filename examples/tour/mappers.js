import { defineMapper, Insert, QueryOne, Session } from "quern";
import { heading, show } from "./print.js";

class UserInfo {
  uid = "";
  name = "";
}

const UserInfoMapper = defineMapper({
  saveUser: Insert("set #{'user_' + info.uid} #{info}", { params: ["info"] }),
  loadUser: QueryOne("get #{'user_' + uid}", { params: ["uid"], resultType: UserInfo }),
});

export async function mappers({ redis }) {
  heading("A mapper backed by Redis");
  const users = new Session(redis).createMapper(UserInfoMapper);
  await show(users.saveUser({ uid: "1", name: "Ann" }));
  await show(users.loadUser("1"));
}
