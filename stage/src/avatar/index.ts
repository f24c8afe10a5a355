// The user's VRM or glTF. The engine has retargeted the pose to its nodes already.

import { type VRM, VRMLoaderPlugin, VRMUtils } from "@pixiv/three-vrm";
import { Box3, Group, LoadingManager, type Object3D, Vector3 } from "three";
import { MeshoptDecoder } from "three/addons/libs/meshopt_decoder.module.js";
import { GLTFLoader, type GLTFParser } from "three/addons/loaders/GLTFLoader.js";
import { type Character, strike } from "../character";
import type { AvatarCast, Cast } from "../messages";
import { expressions } from "./expressions";

export async function loadAvatar(cast: Cast, avatar: AvatarCast): Promise<Character> {
  const manager = new LoadingManager().setURLModifier((uri) => {
    const part = avatar.parts.indexOf(uri);
    return part < 0 ? uri : `/avatar/${part}`;
  });
  const loader = new GLTFLoader(manager).setMeshoptDecoder(MeshoptDecoder);
  loader.register((parser) => new VRMLoaderPlugin(parser, { autoUpdateHumanBones: false }));
  loader.register((parser) => ({ name: "morph names", beforeRoot: () => liftMorphNames(parser) }));
  const gltf = await loader.parseAsync(await (await fetch("/avatar")).arrayBuffer(), "");
  const nodes = (await gltf.parser.getDependencies("node")) as Object3D[];
  const bones = avatar.nodes.map((node) => (node === null ? undefined : nodes[node]));
  const vrm = (gltf.userData.vrm ?? undefined) as VRM | undefined;

  const root = new Group().add(gltf.scene);
  root.quaternion.fromArray(avatar.turn).normalize();
  root.scale.setScalar(avatar.scale);
  root.traverse((object) => {
    object.castShadow = true;
    // A skinned mesh's bounds are those of its rest pose.
    object.frustumCulled = false;
  });
  root.updateMatrixWorld(true);
  // Springs measure their bones once, and the size has changed since.
  for (const joint of vrm?.springBoneManager?.joints ?? []) {
    joint.settings.stiffness *= avatar.scale;
    joint.settings.gravityPower *= avatar.scale;
  }
  vrm?.springBoneManager?.setInitState();

  const head = bones[cast.bones.findIndex((bone) => bone.name === "head")] ?? bones[0] ?? root;
  const top = new Box3().setFromObject(root, true).max.y;
  const wear = expressions(gltf.scene, vrm?.expressionManager, cast.shapes);
  return {
    root,
    head,
    crown: Math.max(0.2, top - head.getWorldPosition(new Vector3()).y),
    show(frame, elapsedSeconds) {
      if (frame.avatarPose) strike(frame.avatarPose, bones);
      root.updateMatrixWorld();
      wear(frame.face);
      vrm?.nodeConstraintManager?.update();
      vrm?.springBoneManager?.update(elapsedSeconds);
      for (const material of vrm?.materials ?? []) {
        (material as { update?: (seconds: number) => void }).update?.(elapsedSeconds);
      }
    },
    dispose: () => VRMUtils.deepDispose(root),
  };
}

/** Older VRM exporters name the morphs on a mesh's primitives, where three.js does not look. */
function liftMorphNames(parser: GLTFParser): null {
  type Named = { extras?: { targetNames?: string[] } };
  for (const mesh of (parser.json as { meshes: (Named & { primitives: Named[] })[] }).meshes) {
    const targetNames = mesh.primitives[0]?.extras?.targetNames;
    if (targetNames) mesh.extras = { targetNames, ...mesh.extras };
  }
  return null;
}
